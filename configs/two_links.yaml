# Fig. 6 of the paper: a steady flow that wants regular service, beside a bursty one that does not.
topology: {type: single-hop, links: 2}
channel: {type: constant, rate: 4}
arrivals:
  - {type: constant, rate: 1}
  - {type: bernoulli, rate: 2, size: 10}  # 2K packets with probability 1/K, for K = 5
policy: {type: rsg, gamma: 10, beta: [1, 0]}

cases:  # The paper names no tie rule, and it matters here. The figure uses `first`, which fits the paper's words.
  first:
    policy: {tie_break: first}
  random:
    policy: {tie_break: random}

sweep: {policy: [mws, rsg, rsg-backlogged]}
run: {slots: 5e5, precision: 0.01, tails: true}
