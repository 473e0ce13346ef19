about: >-
  SIR-SI with a yearly wave in transmission from mosquitoes to people. Mosquitoes are shares of their population.
  Waning immunity stands for reinfection, as by another dengue serotype. The values are placeholders for a fit.
compartments: [S, I, R, S_V, I_V]
infected: [I, I_V]
parameters:
  N: {value: 5e6, unit: people, about: population}
  beta_H: {value: 0.15, unit: 1/day, about: infections of people when all mosquitoes are infected, assumed: true}
  beta_V: {value: 0.15, unit: 1/day, about: infections of mosquitoes when all people are infected, assumed: true}
  gamma: {value: 1 / 7, unit: 1/day, about: recovery rate, assumed: true}
  mu_V: {value: 1 / 14, unit: 1/day, about: birth and death rate of mosquitoes, assumed: true}
  omega: {value: 1 / (10 * 365.25), unit: 1/day, about: loss of immunity, assumed: true}
  mu: {value: 1 / (70 * 365.25), unit: 1/day, about: birth and death rate of people, assumed: true}
  season_cos: {value: 0.2, about: size of the wave that peaks at t = 0, assumed: true}
  season_sin: {value: -0.1, about: size of the wave that peaks a quarter of a year later, assumed: true}
  half_cos: {value: 0.05, about: the same for a half-yearly wave that sharpens or splits the peak, assumed: true}
  half_sin: {value: 0, about: the half-yearly wave's other phase, assumed: true}
derived:
  c: cos(2 * pi * t / 365.25)
  s: sin(2 * pi * t / 365.25)
  season: 1 + season_cos * c + season_sin * s + half_cos * (c**2 - s**2) + half_sin * 2 * s * c
flows:
  birth: {to: S, rate: mu * N}
  infection: {from: S, to: I, rate: beta_H * season * I_V * S, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
  waning: {from: R, to: S, rate: omega * R}
  death_S: {from: S, rate: mu * S}
  death_I: {from: I, rate: mu * I}
  death_R: {from: R, rate: mu * R}
  emergence: {to: S_V, rate: mu_V}
  mosquito_infection: {from: S_V, to: I_V, rate: beta_V * I / N * S_V, new_infection: true}
  death_S_V: {from: S_V, rate: mu_V * S_V}
  death_I_V: {from: I_V, rate: mu_V * I_V}
initial: {S: 0.45 * N, I: 0.001 * N, R: 0.549 * N, S_V: 0.998, I_V: 0.002}
