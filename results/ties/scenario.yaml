format: 1
rsgsim: 1.3.0.dev0
name: ties
cases:
  fading:
    channel: {type: on-off, p_on: 0.8}
    policy: {type: rsg}
    run:
      slots: 1000000
      warmup: 50000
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
  fading on-first:
    channel: {type: on-off, p_on: 0.8}
    policy: {type: rsg, tie_break: on-first}
    run:
      slots: 1000000
      warmup: 50000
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
  switch:
    channel: {type: constant, rate: 1}
    policy: {type: rsg}
    run:
      slots: 1000000
      warmup: 50000
      replications: 8
      seed: 1
      precision: 0.01
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    topology: {type: switch, ports: 3}
    arrivals: {type: bernoulli, rate: 0.3}
sweep:
- gamma: [0, 2^-6]
