# Not in the paper: RSG and rsg-quadratic on unequal links. `rsgsim optimum` adds the best that any policy can do.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: [0.4, 0.3, 0.15, 0.05]}

cases:
  single hop: {}
  fading hop:
    channel: {type: on-off, p_on: [0.6, 0.5, 0.4, 0.3]}
  3 × 3 switch:
    topology: {type: switch, ports: 3}
    arrivals: {rate: [[0.5, 0.3, 0.1], [0.2, 0.4, 0.3], [0.1, 0.2, 0.5]]}
  three links:
    topology: {links: 3}
    arrivals: {rate: [0.4, 0.25, 0.1]}

sweep:
  - {policy: [mws, rsg], gamma: 2^-3..2^6}
  - {policy: rsg-quadratic, gamma: 2^-3..2^4}

run: {slots: 2e5, precision: 0.01}
