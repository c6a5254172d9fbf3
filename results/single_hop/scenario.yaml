format: 1
rsgsim: 1.3.0.dev0
name: single_hop
cases:
  symmetric:
    channel: {type: constant, rate: 1}
    policy: {type: rsg, alpha: 1, beta: 1}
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
    policy: {type: rsg, alpha: 1, beta: 1}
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
- gamma: [0, 2^-7..2^7]
- case: symmetric
  gamma: [0, 1, 8, 64]
  load: ['0.1..0.9:0.1', 0.95, 0.98]
