# An 8-port switch in the order that switch papers use: cells arrive, and then the scheduler matches.
topology: {type: switch, ports: 8}
arrivals: {type: per-input, rate: 0.1}
slot_order: arrive-first

policies:
  islip-3: {type: islip, iterations: 3}
  pim-3: {type: pim, iterations: 3}

sweep:
  policy: [mws, rsg, islip, islip-3, pim, pim-3]  # one iteration of PIM carries a load of 0.66 at most
  gamma: 1/16
  load: [0.4, 0.6, 0.8]

run: {slots: 6e4}
