# Backpressure starves a light flow, because its few packets build no pressure. RSG serves it all the same.
topology: {type: network, edges: [[a, b], [b, c], [c, d], [d, e]], hops: 1}
flows:
  call: {route: [a, b, c, d, e], arrivals: {type: bernoulli, rate: 0.03}}
  bulk: {route: [a, b, c, d, e], arrivals: {type: bernoulli, rate: 0.3, size: 5}, beta: 0}
sweep: {policy: [mws, rsg], gamma: [0.125, 0.5, 2]}
run: {precision: 0.02, precision_of: [call.delay_mean, bulk.delay_mean]}
