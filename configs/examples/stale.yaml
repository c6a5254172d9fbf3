# RSG and MWS as the channel reports get older. A channel stays on for 20 slots on average, and off for as long.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: 0.15}
channel: {type: markov, values: [0, 1], transitions: [[0.95, 0.05], [0.05, 0.95]]}
sweep:
  policy: [mws, rsg]
  knowledge.channel_delay: [0, 2, 4, 6, 9, 12]
run: {slots: 5e5}
