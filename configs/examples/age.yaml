# Four sensors report over unreliable links. How old is the newest reading that the base station has of each?
topology: {type: single-hop, links: 4}
arrivals: {type: saturated}
channel: {type: constant, success: [0.9, 0.7, 0.4, 0.1]}

cases:
  on-demand: {}  # a sensor takes a reading whenever it is scheduled
  latest:  # readings come at random, and each replaces the one that waits
    arrivals: {type: bernoulli, rate: 0.2}
    queue: {buffer: 1, drop: oldest}
    slot_order: arrive-first

policies:
  age-weight:  # by how much a transmission is expected to lower the square of the age
    weight: success * (Q > 0) * ((age + 1)^2 - D^2)

sweep: {policy: [random, max-age, age-weight, rsg]}
run: {slots: 1e5, tails: true}
