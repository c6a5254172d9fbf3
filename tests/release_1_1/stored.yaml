topology: {type: single-hop, links: 3}
arrivals:
  - {type: trace, file: frames.csv, format: frames}
  - {type: bernoulli, rate: 0.3, size: 2}
  - {type: poisson, rate: 0.1}
channel: {type: on-off, p_on: 0.9, success: [1, 0.8, 1]}
policies:
  owed:
    weight: (1 + debt) * Q
    params: {target: 0.05}
    state: {debt: "max(debt + target - sent, 0)"}
cases:
  open: {}
  bounded:
    queue: {deadline: [4, none, none], buffer: [none, 3, none]}
    slot_order: arrive-first
sweep: {policy: [mws, rsg, m-lwdf, owed], gamma: 2}
run: {slots: 4000, replications: 3, tails: true}
