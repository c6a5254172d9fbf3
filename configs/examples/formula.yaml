# A policy of your own beside RSG: the square root lets long queues matter less.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: [0.35, 0.25, 0.15, 0.05]}
channel: {type: on-off, p_on: 0.8}
policy:
  type: formula
  weight: (sqrt(Q) + gamma * T) * C

sweep:
  policy: [mws, rsg, formula]
  gamma: 2^-5..2^1

run: {slots: 1e5, precision: 0.02}
