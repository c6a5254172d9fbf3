# What it costs to give up the exact solver, on the paper's asymmetric switch at a load of 0.6.
topology: {type: switch, ports: 3}
arrivals: {type: bernoulli, rate: [[0.5, 0.3, 0.1], [0.2, 0.4, 0.3], [0.1, 0.2, 0.5]]}
policies:
  exact: {type: rsg}
  greedy: {type: rsg, solver: greedy}
  pick-and-compare: {type: rsg, solver: pick-and-compare}
  csma: {type: formula, weight: log(1 + Q + gamma * T), solver: csma, label: CSMA}  # it needs weights that change slowly
sweep: {policy: [exact, greedy, pick-and-compare, csma], gamma: [0, 0.5, 2], load: 0.6}
run: {precision: 0.02}
