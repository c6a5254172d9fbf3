# A link that is newly scheduled sends nothing for `setup` slots. RSG and MWS do not know that.
topology: {type: single-hop, links: 4}
arrivals: {type: bernoulli, rate: 0.08}
service: C_true * (held >= setup)
policy: {params: {setup: 1}}
policies:
  exhaustive:  # stays with a link until its queue is empty, and then takes the longest
    weight: where(held > 0, 1e9 * (Q > 0), Q)
sweep:
  policy: [mws, rsg, exhaustive]
  policy.params.setup: [0, 1, 2, 3, 4]
run: {slots: 5e5}
