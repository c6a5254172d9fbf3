format: 1
rsgsim: 1.2.0
name: stored
cases:
  cell:
    channel: {type: rayleigh, bandwidth: 5 MHz, snr_db: 12}
    policy: {type: rsg, gamma: 2}
    run:
      slots: 4000
      warmup: auto
      replications: 4
      seed: 1
      precision: null
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    policies:
      mine: {function: longest_wait, version: 1, label: Longest wait}
    slot_ms: 0.5
    packet_bytes: 250
    topology: {type: single-hop}
    groups:
      video:
        count: 2
        arrivals: {type: bernoulli, rate: 4 Mbit/s, size: 2 kB}
        queue: {deadline: 4 ms}
      bulk:
        count: 1
        arrivals: {type: poisson, rate: 6 Mbit/s}
        channel: {rates: cqi}
    measure: {airtime: S}
  line:
    channel: {type: constant, rate: 1}
    policy: {type: rsg, gamma: 2}
    run:
      slots: 4000
      warmup: auto
      replications: 4
      seed: 1
      precision: null
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: true
    policies:
      mine: {function: longest_wait, version: 1, label: Longest wait}
    topology:
      type: network
      edges:
      - [a, b]
      - [b, c]
      - [a, c]
      hops: 1
    flows:
      east:
        from: a
        to: c
        arrivals: {type: poisson, rate: 0.2}
      west:
        from: c
        to: b
        arrivals: {type: bernoulli, rate: 0.1}
  start:
    channel: {type: constant, rate: 1}
    policy: {type: rsg, gamma: 2}
    run:
      slots: 20
      warmup: 0
      replications: 16
      seed: 1
      precision: null
      precision_of: [queue_total, regularity]
      max_slots: auto
      tails: false
      variance_reduction: true
      bounds: false
      horizon: 20
    policies:
      mine: {function: longest_wait, version: 1, label: Longest wait}
    topology: {type: single-hop, links: 2}
    arrivals:
      type: bernoulli
      rate: [0.4, 0.3]
    queue: {initial: 5}
sweep:
- policy: [mws, rsg, mine]
