about: Malaria in Indonesia, SIR with waning immunity. The states are shares of the 2022 population.
source: S. A. Ningsih, thesis, Universitas Andalas, 2023, equations 3.4.1 and Tables 3.4.1 and 3.4.2
compartments: [s, i, r]
infected: [i]
parameters:
  gamma: {value: 0.000044, unit: 1/day, about: birth rate}
  mu: {value: 0.000017, unit: 1/day, about: natural death rate}
  beta: {value: 0.0000041, unit: 1/day, about: transmission rate}
  alpha: {value: 0.00229, unit: 1/day, about: recovery rate}
  omega: {value: 0.0000034, unit: 1/day, about: loss of immunity}
  delta: {value: 0.00000032, unit: 1/day, about: death rate from malaria}
flows:
  birth: {to: s, rate: gamma}
  infection: {from: s, to: i, rate: beta * s * i, new_infection: true}
  recovery: {from: i, to: r, rate: alpha * i}
  waning: {from: r, to: s, rate: omega * r}
  death_s: {from: s, rate: mu * s}
  death_i: {from: i, rate: (delta + mu) * i}
  death_r: {from: r, rate: mu * r}
initial: {s: 0.998, i: 0.0012, r: 0.0008}
reported: {cases: 415140, population: 275770000}
