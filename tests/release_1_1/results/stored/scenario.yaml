format: 1
rsgsim: 1.1.0
name: stored
cases:
  open:
    channel:
      type: on-off
      p_on: 0.9
      success: [1, 0.8, 1]
    policy: {type: rsg}
    run: {slots: 4000, warmup: auto, replications: 3, seed: 1, precision: null, max_slots: auto, tails: true, variance_reduction: true}
    topology: {type: single-hop, links: 3}
    arrivals:
    - {type: trace, file: ../../frames.csv, format: frames}
    - {type: bernoulli, rate: 0.3, size: 2}
    - {type: poisson, rate: 0.1}
    policies:
      owed:
        weight: (1 + debt) * Q
        params: {target: 0.05}
        state: {debt: 'max(debt + target - sent, 0)'}
  bounded:
    channel:
      type: on-off
      p_on: 0.9
      success: [1, 0.8, 1]
    policy: {type: rsg}
    run: {slots: 4000, warmup: auto, replications: 3, seed: 1, precision: null, max_slots: auto, tails: true, variance_reduction: true}
    topology: {type: single-hop, links: 3}
    arrivals:
    - {type: trace, file: ../../frames.csv, format: frames}
    - {type: bernoulli, rate: 0.3, size: 2}
    - {type: poisson, rate: 0.1}
    policies:
      owed:
        weight: (1 + debt) * Q
        params: {target: 0.05}
        state: {debt: 'max(debt + target - sent, 0)'}
    queue:
      deadline: [4, none, none]
      buffer: [none, 3, none]
    slot_order: arrive-first
sweep:
- policy: [mws, rsg, m-lwdf, owed]
  gamma: 2
