about: The model sirs, with residents who come home infected. The values are placeholders for a fit.
compartments: [S, I, R]
infected: [I]
parameters:
  N: {value: 1e6, unit: people, about: population}
  beta: {value: 0.02, unit: 1/day, about: transmission rate, assumed: true}
  gamma: {value: 1 / 55, unit: 1/day, about: recovery rate, assumed: true}
  omega: {value: 1 / 30, unit: 1/day, about: loss of immunity, assumed: true}
  mu: {value: 1 / (70 * 365.25), unit: 1/day, about: birth and death rate, assumed: true}
  imports: {value: 0.1, unit: people/day, about: infections caught elsewhere, assumed: true}
flows:
  birth: {to: S, rate: mu * N}
  infection: {from: S, to: I, rate: beta * S * I / N, new_infection: true}
  importation: {from: S, to: I, rate: imports * S / N}
  recovery: {from: I, to: R, rate: gamma * I}
  waning: {from: R, to: S, rate: omega * R}
  death_S: {from: S, rate: mu * S}
  death_I: {from: I, rate: mu * I}
  death_R: {from: R, rate: mu * R}
initial: {S: N - 100, I: 100}
