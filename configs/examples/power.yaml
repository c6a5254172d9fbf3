# Drift-plus-penalty: the least power with stable queues. A higher V waits for better channels, at longer queues.
#   rsgsim plot results/power --x queue_total --y power
topology: {type: single-hop, links: 2}
arrivals: {type: poisson, rate: [0.5, 0.3]}
channel: {type: discrete, values: [1, 2, 4], probabilities: [0.5, 0.3, 0.2]}
policy: {type: formula, weight: Q * C - V, params: {V: 1}, idle: true, label: drift-plus-penalty}
measure: {power: S}  # a transmission takes one unit
sweep: {policy.params.V: 2^0..2^6}
run: {precision: 0.01, precision_of: [power, queue_total]}
