# A cell of twelve users: how much bulk traffic fits beside two video calls?
#   rsgsim tune cell --vary groups.bulk.arrivals.rate --require "video.loss <= 0.1%" --largest
slot_ms: 0.5
packet_bytes: 250
topology: {type: single-hop}
channel: {type: rayleigh, bandwidth: 20 MHz, snr_db: 15}
groups:
  video:
    count: 2
    arrivals: {type: poisson, rate: 2.5 Mbit/s}
    channel: {snr_db: [8, 20]}
    queue: {deadline: 20 ms}
    policy: {alpha: 30, beta: 1}
  bulk: {count: 10, arrivals: {type: bernoulli, rate: 4 Mbit/s, size: 15 kB}, policy: {beta: 0}}
policies: {priority-mws: {type: rsg, gamma: 0}, rsg: {gamma: 64}}  # all but proportional-fair use alpha
sweep: {policy: [priority-mws, rsg, m-lwdf, proportional-fair]}
run: {slots: 30 s}
