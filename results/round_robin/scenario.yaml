format: 1
rsgsim: 1.3.0.dev0
name: round_robin
cases:
  symmetric:
    channel: {type: constant, rate: 1}
    policy: {type: round-robin}
    run:
      slots: 200000
      warmup: auto
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    topology: {type: single-hop, links: 4}
    arrivals: {type: bernoulli, rate: 0.225}
  asymmetric:
    channel: {type: constant, rate: 1}
    policy: {type: round-robin}
    run:
      slots: 200000
      warmup: auto
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    topology: {type: single-hop, links: 4}
    arrivals:
      type: bernoulli
      rate: [0.4, 0.3, 0.15, 0.05]
sweep:
- {}
