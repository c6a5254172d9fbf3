# A cell of twelve users: how much video fits beside four downloads?
#   rsgsim tune cell --vary groups.video.arrivals.rate --require "video.frame_loss <= 1%" --largest
slot_ms: 0.5
packet_bytes: 100
slot_order: arrive-first
blocks: 12
topology: {type: single-hop}
channel: {type: rayleigh, bandwidth: 20 MHz, subbands: 4, snr_db: 15, rates: cqi, success: 0.9}
groups:
  video:
    count: 8
    arrivals:
      {type: periodic, rate: 5 Mbit/s, period: 1/60 s, spread: 0.105, jitter: 2 ms,
       phase: [0, 1/8, 2/8, 3/8, 4/8, 5/8, 6/8, 7/8]}
    channel: {snr_db: [8, 16, 10, 18, 12, 20, 14, 22]}
    queue: {deadline: 10 ms}
    policy: {alpha: 30, beta: 1}
  bulk: {count: 4, arrivals: {type: poisson, rate: 2 Mbit/s, size: 15 kB}, policy: {beta: 0}}
policies: {priority-mws: {type: rsg, gamma: 0}, rsg: {gamma: 64}}  # all but proportional-fair use alpha
sweep: {policy: [priority-mws, rsg, m-lwdf, proportional-fair]}
run: {slots: 30 s}
show: [video.frame_loss, video.frame_delay_mean, bulk.delay_mean, regularity]
