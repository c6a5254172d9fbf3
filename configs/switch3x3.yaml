# A 3 x 3 input-queued switch: a schedule matches inputs to outputs. Figs. 4(c) and 5(c) of the paper.
topology: {type: switch, ports: 3}
arrivals: {type: bernoulli, rate: 0.3}
policy: {type: rsg, alpha: 1, beta: 1}

cases:
  symmetric: {}
  asymmetric:
    arrivals:
      rate:  # a row for each input
        - [0.5, 0.3, 0.1]
        - [0.2, 0.4, 0.3]
        - [0.1, 0.2, 0.5]

sweep:
  - gamma: [0, 2^-7..2^7]  # the trade-off figure; gamma 0 is MWS
  - case: symmetric        # the throughput figure
    gamma: [0, 1, 8, 64]
    load: [0.1..0.9:0.1, 0.95, 0.98]

run: {slots: 2e5, precision: 0.01}  # at least this long, then until the 95% intervals are within 1%
