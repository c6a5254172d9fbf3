format: 1
rsgsim: 1.3.0.dev0
name: two_links
cases:
  first:
    channel: {type: constant, rate: 4}
    policy:
      type: rsg
      gamma: 10
      beta: [1, 0]
      tie_break: first
    run:
      slots: 500000
      warmup: auto
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: true
      variance_reduction: true
      bounds: true
    topology: {type: single-hop, links: 2}
    arrivals:
    - {type: constant, rate: 1}
    - {type: bernoulli, rate: 2, size: 10}
  random:
    channel: {type: constant, rate: 4}
    policy:
      type: rsg
      gamma: 10
      beta: [1, 0]
      tie_break: random
    run:
      slots: 500000
      warmup: auto
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: true
      variance_reduction: true
      bounds: true
    topology: {type: single-hop, links: 2}
    arrivals:
    - {type: constant, rate: 1}
    - {type: bernoulli, rate: 2, size: 10}
sweep:
- policy: [mws, rsg, rsg-backlogged]
