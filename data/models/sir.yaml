about: The closed SIR model, for one outbreak. The values are those of the 1978 boarding-school influenza, rounded.
compartments: [S, I, R]
infected: [I]
parameters:
  N: {value: 763, unit: people, about: population}
  beta: {value: 1.7, unit: 1/day, about: transmission rate}
  gamma: {value: 0.5, unit: 1/day, about: recovery rate}
derived:
  force: beta * I / N
flows:
  infection: {from: S, to: I, rate: force * S, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
initial: {S: N - 1, I: 1}
