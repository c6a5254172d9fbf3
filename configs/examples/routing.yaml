# Three flows find their own way across a 3 x 3 mesh. `bias` favours the hops that lead towards the destination.
topology:
  type: network
  edges: [[a, b], [b, c], [d, e], [e, f], [g, h], [h, i], [a, d], [d, g], [b, e], [e, h], [c, f], [f, i]]
  hops: 1
flows:
  call: {from: a, to: i, arrivals: {type: bernoulli, rate: 0.04}}
  upload: {from: g, to: c, arrivals: {type: poisson, rate: 0.25}, beta: 0}
  download: {from: f, to: d, arrivals: {type: poisson, rate: 0.25}, beta: 0}
policy: {gamma: 0.25}
policies:
  biased: {type: rsg, gamma: 0, bias: 2, label: backpressure with bias}
  biased-rsg: {type: rsg, bias: 2, label: RSG with bias}
sweep: {policy: [mws, rsg, biased, biased-rsg]}
run: {precision: 0.02}
