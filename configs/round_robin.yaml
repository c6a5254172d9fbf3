# Section IV-A of the paper: round-robin meets the lower bound, but is not throughput-optimal.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: 0.225}
policy: {type: round-robin}

cases:
  symmetric: {}
  asymmetric:  # the load is still 0.9, but two links need more than a quarter of the slots: unstable on purpose
    arrivals: {rate: [0.4, 0.3, 0.15, 0.05]}

run: {slots: 2e5, precision: 0.01}
