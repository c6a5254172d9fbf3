# Sixteen mesh routers. Nodes within range have a link, and links that share a node or a neighbouring link conflict.
topology: {type: geometric, file: mesh_nodes.csv, range: 130, hops: 2}
arrivals: {type: poisson, rate: 0.05}

sweep:
  gamma: [0, 2^-3..2^3]
  load: 0.8

run: {slots: 5e4}
