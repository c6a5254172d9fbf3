format: 1
rsgsim: 1.0.0
name: stored
cases:
  hop:
    channel:
    - {type: on-off, p_on: 0.8}
    - {type: constant, rate: 2}
    - type: markov
      values: [0, 2]
      transitions:
      - [0.5, 0.5]
      - [0.1, 0.9]
    policy:
      type: rsg
      beta: [1, 2, 0]
      weight: (sqrt(Q) + gamma * T) * C
    run: {slots: 4000, warmup: auto, replications: 4, seed: 1, precision: null, max_slots: auto, tails: false}
    topology: {type: single-hop, links: 3}
    arrivals:
    - {type: bernoulli, rate: 0.2, size: 2}
    - {type: poisson, rate: 0.1}
    - {type: trace, file: ../../counts.csv}
  graph:
    channel:
      type: joint
      states:
      - [1, 1, 2]
      - [0, 1, 0]
      probabilities: [0.75, 0.25]
    policy:
      type: rsg
      beta: [1, 2, 0]
      weight: (sqrt(Q) + gamma * T) * C
    run: {slots: 4000, warmup: auto, replications: 4, seed: 1, precision: null, max_slots: auto, tails: false}
    topology:
      type: conflict-graph
      links: 3
      conflicts:
      - [1, 2]
      - [2, 3]
    arrivals:
    - {type: bernoulli, rate: 0.2, size: 2}
    - {type: poisson, rate: 0.1}
    - {type: trace, file: ../../counts.csv}
  listed:
    channel:
    - {type: on-off, p_on: 0.8}
    - {type: constant, rate: 2}
    - type: markov
      values: [0, 2]
      transitions:
      - [0.5, 0.5]
      - [0.1, 0.9]
    policy:
      type: rsg
      beta: [1, 2, 0]
      weight: (sqrt(Q) + gamma * T) * C
      tie_break: first
    run: {slots: 4000, warmup: auto, replications: 4, seed: 1, precision: null, max_slots: auto, tails: false}
    topology:
      type: schedules
      schedules:
      - [1, 2]
      - [2, 3]
    arrivals:
    - {type: bernoulli, rate: 0.2, size: 2}
    - {type: poisson, rate: 0.1}
    - {type: trace, file: ../../counts.csv}
  switch:
    channel:
      type: discrete
      values: [0, 1]
      probabilities: [0.1, 0.9]
    policy: {type: rsg, beta: 1, weight: (sqrt(Q) + gamma * T) * C}
    run: {slots: 4000, warmup: auto, replications: 4, seed: 1, precision: null, max_slots: auto, tails: false}
    topology: {type: switch, ports: 2}
    arrivals: {type: constant, rate: 1/4}
sweep:
- gamma: [0, 2]
- {case: hop, policy: formula, load: 0.5}
