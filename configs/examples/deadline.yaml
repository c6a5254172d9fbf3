# Live video beside two bulk flows. A video packet that has waited 50 ms is of no use, and is dropped.
# The video is link 1: links.csv has its own loss and delay.
slot_ms: 1
topology: {type: single-hop, links: 3}
arrivals:
  - {type: trace, file: video_frames.csv, format: frames, size_unit: bytes}
  - {type: bernoulli, rate: 0.6, size: 20}
  - {type: bernoulli, rate: 0.6, size: 20}
channel:
  type: markov
  values: [0, 1, 3]
  transitions:
    - [0.80, 0.20, 0.00]
    - [0.02, 0.93, 0.05]
    - [0.00, 0.05, 0.95]
queue: {deadline: [50, none, none]}

policy:
  alpha: [10, 1, 1]  # the video's priority, which every policy below uses
  beta: [1, 0, 0]  # only the video wants regular service

# Max-weight with the same priority is rsg at gamma 0: rsgsim compare --against policy=rsg --against gamma=0
sweep:
  policy: [rsg, m-lwdf, exp-rule]
  gamma: [0, 1, 16]

run: {slots: 2e5, tails: true}
