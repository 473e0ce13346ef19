about: The model sirs with a yearly wave in transmission. The values are placeholders for a fit.
compartments: [S, I, R]
infected: [I]
parameters:
  N: {value: 1e6, unit: people, about: population}
  beta: {value: 0.02, unit: 1/day, about: transmission rate, assumed: true}
  gamma: {value: 1 / 55, unit: 1/day, about: recovery rate, assumed: true}
  omega: {value: 1 / 30, unit: 1/day, about: loss of immunity, assumed: true}
  mu: {value: 1 / (70 * 365.25), unit: 1/day, about: birth and death rate, assumed: true}
  season_cos: {value: 0.2, about: size of the wave that peaks at t = 0, assumed: true}
  season_sin: {value: 0, about: size of the wave that peaks a quarter of a year later, assumed: true}
derived:
  season: 1 + season_cos * cos(2 * pi * t / 365.25) + season_sin * sin(2 * pi * t / 365.25)
flows:
  birth: {to: S, rate: mu * N}
  infection: {from: S, to: I, rate: beta * season * S * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
  waning: {from: R, to: S, rate: omega * R}
  death_S: {from: S, rate: mu * S}
  death_I: {from: I, rate: mu * I}
  death_R: {from: R, rate: mu * R}
initial: {S: N - 100, I: 100}
