about: >-
  Malaria in South Kalimantan, SIR. The paper gives no parameter values: these are assumptions, for a district of
  300,000 people, and a fit replaces them.
source: R. Hidayati, Faisal and Y. Yulida, Universitas Lambung Mangkurat, section 4.1
compartments: [S, I, R]
infected: [I]
parameters:
  B: {value: 12, unit: people/day, about: births, assumed: true}
  beta: {value: 8e-8, unit: 1/(person day), about: transmission rate, assumed: true}
  alpha: {value: 0.018, unit: 1/day, about: recovery rate, assumed: true}
  m: {value: 0.0000003, unit: 1/day, about: death rate from malaria, assumed: true}
  mu: {value: 0.00004, unit: 1/day, about: natural death rate, assumed: true}
flows:
  birth: {to: S, rate: B}
  infection: {from: S, to: I, rate: beta * S * I, new_infection: true}
  recovery: {from: I, to: R, rate: alpha * I}
  death_S: {from: S, rate: mu * S}
  death_I: {from: I, rate: (m + mu) * I}
  death_R: {from: R, rate: mu * R}
initial: {S: 299900, I: 100}
