# A 16-port switch under uniform traffic. The exact solver finds the heaviest of its 16! matchings in every slot.
topology: {type: switch, ports: 16}
arrivals: {type: bernoulli, rate: 0.05}

sweep: {gamma: [0, 1/16, 1/4, 1, 4]}
run: {slots: 4e4}
