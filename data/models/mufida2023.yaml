about: Dengue, SIR-SI with two age classes and fogging. J is under 15 years, A is 15 and over, V is mosquitoes.
source: S. F. Mufida, thesis, UIN Maulana Malik Ibrahim Malang, 2023, Tables 2.1 and 2.2 and the appendices
compartments: [S_J, I_J, R_J, S_A, I_A, R_A, S_V, I_V]
infected: [I_J, I_A, I_V]
parameters:
  N_H: {value: 10000, unit: people, about: human population (a constant)}
  lambda: {value: 1525.1426, unit: 1/day, about: birth rate as in the appendices (Table 2.2 has 152.1426)}
  mu_H: {value: 0.0000456, unit: 1/day, about: human death rate}
  delta: {value: 0.000283, unit: 1/day, about: rate of growing up}
  b: {value: 0.3, unit: 1/day, about: biting rate}
  beta_J: {value: 0.75, about: chance that a bite infects a child, min: 0, max: 1}
  beta_A: {value: 0.75, about: chance that a bite infects an adult, min: 0, max: 1}
  beta_V: {value: 1, about: chance that a bite infects a mosquito, min: 0, max: 1}
  r: {value: 0.0713, unit: 1/day, about: recovery rate}
  eta: {value: 0.5, unit: 1/day, about: death rate of mosquitoes from fogging}
  mu_V: {value: 0.23, unit: 1/day, about: natural death rate of mosquitoes}
  A: {value: 200, unit: mosquitoes/day, about: recruitment of mosquitoes}
flows:
  birth: {to: S_J, rate: lambda * N_H}
  infection_J: {from: S_J, to: I_J, rate: b * beta_J * S_J * I_V / N_H, new_infection: true}
  infection_A: {from: S_A, to: I_A, rate: b * beta_A * S_A * I_V / N_H, new_infection: true}
  infection_V: {from: S_V, to: I_V, rate: b * beta_V * S_V * (I_J + I_A) / N_H, new_infection: true}
  recovery_J: {from: I_J, to: R_J, rate: r * I_J}
  recovery_A: {from: I_A, to: R_A, rate: r * I_A}
  ageing_S: {from: S_J, to: S_A, rate: delta * S_J}
  ageing_I: {from: I_J, to: I_A, rate: delta * I_J}
  ageing_R: {from: R_J, to: R_A, rate: delta * R_J}
  death_S_J: {from: S_J, rate: mu_H * S_J}
  death_I_J: {from: I_J, rate: mu_H * I_J}
  death_R_J: {from: R_J, rate: mu_H * R_J}
  death_S_A: {from: S_A, rate: mu_H * S_A}
  death_I_A: {from: I_A, rate: mu_H * I_A}
  death_R_A: {from: R_A, rate: mu_H * R_A}
  emergence: {to: S_V, rate: A}
  death_S_V: {from: S_V, rate: (eta + mu_V) * S_V}
  death_I_V: {from: I_V, rate: (eta + mu_V) * I_V}
initial: {S_J: 3000, I_J: 1500, R_J: 1000, S_A: 2000, I_A: 1250, R_A: 1250, S_V: 10000, I_V: 5000}
