format: 1
rsgsim: 1.3.0.dev0
name: interservice
cases:
  halving rates:
    channel: {type: constant, rate: 1}
    policy: {type: rsg}
    run:
      slots: 16000000
      warmup: auto
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    topology: {type: single-hop, links: 8}
    arrivals:
      type: bernoulli
      rate: [2^-1, 2^-2, 2^-3, 2^-4, 2^-5, 2^-6, 2^-7, 2^-8]
  rising burstiness:
    channel: {type: constant, rate: 1}
    policy: {type: rsg}
    run:
      slots: 2000000
      warmup: auto
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    topology: {type: single-hop, links: 8}
    arrivals:
      type: bernoulli
      rate: 0.12
      size: [1, 2, 3, 4, 5, 6, 7, 8]
sweep:
- policy: [mws, rsg]
  gamma: [1, 16]
