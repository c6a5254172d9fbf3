format: 1
rsgsim: 1.3.0.dev0
name: burstiness
cases:
  default:
    channel: {type: constant, rate: 4}
    policy:
      type: rsg
      beta: [1, 0]
      tie_break: first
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
    topology: {type: single-hop, links: 2}
    arrivals:
    - {type: constant, rate: 1}
    - {type: bernoulli, rate: 2, size: 10}
sweep:
- policy: [mws, rsg]
  gamma: [1, 10, 100]
  arrivals.2.size: 2..20:2
