# Fig. 7 of the paper: link 1's regularity as link 2's bursts grow.
topology: {type: single-hop, links: 2}
channel: {type: constant, rate: 4}
arrivals:
  - {type: constant, rate: 1}
  - {type: bernoulli, rate: 2, size: 10}  # 2K packets with probability 1/K
policy: {type: rsg, beta: [1, 0], tie_break: first}

sweep:
  policy: [mws, rsg]
  gamma: [1, 10, 100]  # the paper names only 100; the others and the range of K are our choice
  arrivals.2.size: 2..20:2  # K from 1 to 10

run: {slots: 2e5, precision: 0.01}
