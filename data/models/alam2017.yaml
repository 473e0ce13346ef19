about: >-
  Influenza, SIR with vaccination at birth. Our copy of the thesis lacks the chapter with its values. These are
  assumptions, chosen so that alpha / (beta + mu) agrees with the printed critical coverage.
source: C. Alam, thesis, Universitas Lampung, 2017, section 5.1
compartments: [s, i, r]
infected: [i]
parameters:
  alpha: {value: 0.3, unit: 1/day, about: transmission rate, assumed: true}
  beta: {value: 0.15, unit: 1/day, about: recovery rate, assumed: true}
  mu: {value: 0.02, unit: 1/day, about: birth and death rate, assumed: true}
  sigma: {value: 0, about: share vaccinated at birth, min: 0, max: 1}
flows:
  birth: {to: s, rate: (1 - sigma) * mu}
  vaccinated_birth: {to: r, rate: sigma * mu}
  infection: {from: s, to: i, rate: alpha * s * i, new_infection: true}
  recovery: {from: i, to: r, rate: beta * i}
  death_s: {from: s, rate: mu * s}
  death_i: {from: i, rate: mu * i}
  death_r: {from: r, rate: mu * r}
initial: {s: 0.8, i: 0.2}
