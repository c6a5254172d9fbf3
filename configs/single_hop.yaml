# Four links, of which one may send in each slot. No fading. Figs. 4(a) and 5(a) of the paper.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: 0.225}
policy: {type: rsg, alpha: 1, beta: 1}

cases:
  symmetric: {}
  asymmetric:
    arrivals: {rate: [0.4, 0.3, 0.15, 0.05]}

sweep:
  - gamma: [0, 2^-7..2^7]  # the trade-off figure; gamma 0 is MWS
  - case: symmetric        # the throughput figure
    gamma: [0, 1, 8, 64]
    load: [0.1..0.9:0.1, 0.95, 0.98]

run: {slots: 2e5, precision: 0.01}  # at least this long, then until the 95% intervals are within 1%
