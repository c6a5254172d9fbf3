# A base station sends one video beside two bulk flows. Each user's channel moves between off, fair and good.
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
policy: {beta: [1, 0, 0], gamma: 16}  # only the video wants regular service

sweep: {policy: [mws, proportional-fair, rsg]}
run: {slots: 2e5, tails: true}
