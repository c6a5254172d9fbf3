format: 1
rsgsim: 1.3.0.dev0
name: beyond
cases:
  single hop:
    channel: {type: constant, rate: 1}
    policy: {type: rsg}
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
  fading hop:
    channel:
      type: on-off
      p_on: [0.6, 0.5, 0.4, 0.3]
    policy: {type: rsg}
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
  3 × 3 switch:
    channel: {type: constant, rate: 1}
    policy: {type: rsg}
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
    topology: {type: switch, ports: 3}
    arrivals:
      type: bernoulli
      rate:
      - [0.5, 0.3, 0.1]
      - [0.2, 0.4, 0.3]
      - [0.1, 0.2, 0.5]
  three links:
    channel: {type: constant, rate: 1}
    policy: {type: rsg}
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
    topology: {type: single-hop, links: 3}
    arrivals:
      type: bernoulli
      rate: [0.4, 0.25, 0.1]
sweep:
- policy: [mws, rsg]
  gamma: 2^-3..2^6
- {policy: rsg-quadratic, gamma: 2^-3..2^4}
