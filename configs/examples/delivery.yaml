# The model of Hou, Borkar and Kumar (2009). In each period of 5 slots a client gets a packet with the chance 0.9,
# which must get through within that period. Each client may lose a share of its own.
# These shares are just feasible. Largest debt first meets them all, as it meets any that are: see links.csv.
slot_order: arrive-first
topology: {type: single-hop, links: 3}
arrivals: {type: periodic, rate: 0.18, period: 5, phase: 0}
channel: {success: [0.4, 0.6, 0.8]}
queue: {deadline: 4}

policies:
  largest-debt-first:
    weight: (Q > 0) * (1 + debt / success)
    params: {may_lose: [0.25, 0.1, 0.15]}
    state: {debt: "max(debt + dropped - may_lose * arrived, 0)"}

sweep: {policy: [largest-debt-first, mws, rsg]}
