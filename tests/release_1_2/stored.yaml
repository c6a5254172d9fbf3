# Release 1.2.0 ran this with `rsgsim run stored.yaml --plugin policies.py`.
policy: {gamma: 2}
policies:
  mine: {function: longest_wait, version: 1, label: Longest wait}
run: {slots: 4000, replications: 4}
cases:
  cell:
    slot_ms: 0.5
    packet_bytes: 250
    topology: {type: single-hop}
    channel: {type: rayleigh, bandwidth: 5 MHz, snr_db: 12}
    groups:
      video: {count: 2, arrivals: {type: bernoulli, rate: 4 Mbit/s, size: 2 kB}, queue: {deadline: 4 ms}}
      bulk: {count: 1, arrivals: {type: poisson, rate: 6 Mbit/s}, channel: {rates: cqi}}
    measure: {airtime: S}
  line:
    topology: {type: network, edges: [[a, b], [b, c], [a, c]], hops: 1}
    flows:
      east: {from: a, to: c, arrivals: {type: poisson, rate: 0.2}}
      west: {from: c, to: b, arrivals: {type: bernoulli, rate: 0.1}}
  start:
    topology: {type: single-hop, links: 2}
    arrivals: {type: bernoulli, rate: [0.4, 0.3]}
    queue: {initial: 5}
    run: {horizon: 20, replications: 16}
sweep: {policy: [mws, rsg, mine]}
