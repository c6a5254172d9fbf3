# Three links on one hop: small enough for `rsgsim optimum three_links`, which `rsgsim plot` then draws too.
topology: {type: single-hop, links: 3}
arrivals: {type: bernoulli, rate: [0.4, 0.25, 0.1]}
sweep: {policy: [mws, rsg, rsg-quadratic], gamma: 2^-4..2^5}
run: {precision: 0.01}
