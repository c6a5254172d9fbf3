# One of every topology class and process, so that the stored `model` hashes cover them all.
topology: {type: single-hop, links: 3}
arrivals:
  - {type: bernoulli, rate: 0.2, size: 2}
  - {type: poisson, rate: 0.1}
  - {type: trace, file: counts.csv}
channel:
  - {type: on-off, p_on: 0.8}
  - {type: constant, rate: 2}
  - {type: markov, values: [0, 2], transitions: [[0.5, 0.5], [0.1, 0.9]]}
policy: {type: rsg, beta: [1, 2, 0], weight: (sqrt(Q) + gamma * T) * C}

cases:
  hop: {}
  graph:
    topology: {type: conflict-graph, links: 3, conflicts: [[1, 2], [2, 3]]}
    channel: {type: joint, states: [[1, 1, 2], [0, 1, 0]], probabilities: [0.75, 0.25]}
  listed:
    topology: {type: schedules, schedules: [[1, 2], [2, 3]]}
    policy: {tie_break: first}
  switch:
    topology: {type: switch, ports: 2}
    arrivals: {type: constant, rate: 1/4}
    channel: {type: discrete, values: [0, 1], probabilities: [0.1, 0.9]}
    policy: {beta: 1}

sweep:
  - gamma: [0, 2]
  - {case: hop, policy: formula, load: 0.5}

run: {slots: 4000, replications: 4}
