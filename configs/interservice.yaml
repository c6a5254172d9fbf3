# Fig. 3 of the paper: under MWS, links with light or bursty traffic are served irregularly.
topology: {type: single-hop, links: 8}

cases:
  halving rates:
    arrivals: {type: bernoulli, rate: [2^-1, 2^-2, 2^-3, 2^-4, 2^-5, 2^-6, 2^-7, 2^-8]}
    run: {slots: 1.6e7}  # the load is 0.996, and link 8 is seldom served
  rising burstiness:  # the paper gives no parameters for this one; they are our choice
    arrivals: {type: bernoulli, rate: 0.12, size: [1, 2, 3, 4, 5, 6, 7, 8]}

sweep: {policy: [mws, rsg], gamma: [1, 16]}
run: {slots: 2e6, precision: 0.01}
