about: The closed SEIR model, for one outbreak. The values are placeholders for a fit.
compartments: [S, E, I, R]
infected: [E, I]
parameters:
  N: {value: 10000, unit: people, about: population}
  beta: {value: 0.4, unit: 1/day, about: transmission rate, assumed: true}
  sigma: {value: 0.1, unit: 1/day, about: rate of becoming infectious, assumed: true}
  gamma: {value: 0.2, unit: 1/day, about: recovery rate, assumed: true}
flows:
  infection: {from: S, to: E, rate: beta * S * I / (S + E + I + R), new_infection: true}
  onset: {from: E, to: I, rate: sigma * E}
  recovery: {from: I, to: R, rate: gamma * I}
initial: {S: N - 1, I: 1}
