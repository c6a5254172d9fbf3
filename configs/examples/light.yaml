# Where RSG is at its best: a light call beside four bursty downloads, with β on the call alone.
# In the case `late`, the scheduler learns of the queues 8 ms late, as on an uplink.
# Each policy has the setting that kept the call's loss surely within 1% with the least delay for the downloads, on seed 101.
# If none did, it has the one that came nearest while the downloads were stable.
slot_ms: 1
packet_bytes: 100
slot_order: arrive-first
topology: {type: single-hop}
channel: {type: on-off, p_on: {uniform: [0.6, 0.95]}, rate: 4}
groups:
  call: {count: 1, arrivals: {type: bernoulli, rate: 0.05}, queue: {deadline: 6 ms}, policy: {beta: 1}}
  bulk: {count: 4, arrivals: {type: poisson, rate: 0.6, size: 40}, policy: {beta: 0}}
policy: {window: 10}
policies:
  priority-mws: {type: rsg, gamma: 0, alpha: [64, 1, 1, 1, 1], label: MWS with a priority}
  priority-m-lwdf: {type: m-lwdf, alpha: [16, 1, 1, 1, 1], label: M-LWDF with a priority}
  fixed-grants: {weight: "(Q + 1e6 * beta * (mod(slot, every) == 0)) * C", params: {every: 3}, label: fixed grants}
  timer: {weight: "(Q + 1e6 * beta * (T >= gap)) * C", params: {gap: 4}, label: a timer}
cases:
  known: {policy: {gamma: 16}, policies: {timer: {params: {gap: 5}}}}
  late:
    knowledge: {queue_delay: 8 ms}
    policy: {gamma: 24}
    policies: {priority-mws: {alpha: [256, 1, 1, 1, 1]}, priority-m-lwdf: {alpha: [256, 1, 1, 1, 1]}}
sweep: {policy: [mws, rsg, priority-mws, priority-m-lwdf, proportional-fair, fixed-grants, timer]}
run: {slots: 60 s, instances: 20, precision: 0.1}
show: [call.loss, bulk.delay_mean]
