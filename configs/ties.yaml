# Why does a tiny gamma shorten the queue? While every weight is 0, MWS may pick a link that is off; `on-first` does not.
# The networks are the paper's symmetric fading hop and switch.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: 0.225}
channel: {type: on-off, p_on: 0.8}

cases:
  fading: {}
  fading on-first:
    policy: {tie_break: on-first}
  switch:  # its channels are always on, so `on-first` would change nothing
    topology: {type: switch, ports: 3}
    arrivals: {rate: 0.3}
    channel: {type: constant, rate: 1}

sweep: {gamma: [0, 2^-6]}
run: {slots: 1e6, warmup: 5e4, precision: 0.01}  # the same slots for both values of gamma, so their noise cancels
