about: >-
  Malaria-typhoid coinfection. In X_ab, a is the typhoid state (S, I, carrier C or R) and b the malaria state.
  S_m and I_m are mosquitoes, and B is bacteria in the environment.
source: N. Hamidah, Fatmawati and U. D. Purwati, Universitas Airlangga, 2017, equations 1-15 and Table 3
compartments: [X_SS, X_SI, X_SR, X_IS, X_II, X_IR, X_CS, X_CI, X_CR, X_RS, X_RI, X_RR, S_m, I_m, B]
infected:
  malaria: [X_SI, X_II, X_CI, X_RI, I_m]
  typhoid: [X_IS, X_II, X_IR, X_CS, X_CI, X_CR, B]
parameters:
  Lambda_h: {value: 467, unit: people/day, about: recruitment of people}
  Lambda_m: {value: 442113, unit: mosquitoes/day, about: recruitment of mosquitoes}
  alpha_1: {value: 0.000408, about: chance that a bite infects a mosquito, min: 0, max: 1}
  alpha_2: {value: 0.15096, about: chance that a bite infects a person, min: 0, max: 1}
  b_m: {value: 12, unit: 1/day, about: biting rate}
  mu_h: {value: 0.00004, unit: 1/day, about: natural death rate of people}
  mu_m: {value: 0.033, unit: 1/day, about: death rate of mosquitoes}
  alpha_h: {value: 0.038, unit: 1/day, about: recovery from malaria}
  omega: {value: 0.0019, unit: 1/day, about: death rate from malaria}
  lambda: {value: 0.002, unit: 1/day, about: death rate from typhoid}
  eta: {value: 0.0357, unit: 1/day, about: recovery from typhoid}
  alpha_t: {value: 0.04, unit: 1/day, about: progression to carrier}
  gamma: {value: 0.000315, unit: 1/day, about: recovery of carriers}
  beta: {value: 1.917e-5, unit: 1/(bacterium day), about: typhoid infection rate}
  p_i: {value: 10, unit: bacteria/(person day), about: shedding by the infected}
  p_c: {value: 1, unit: bacteria/(person day), about: shedding by carriers}
  mu_b: {value: 0.0345, unit: 1/day, about: death rate of bacteria}
  r: {value: 0.014, unit: 1/day, about: growth rate of bacteria}
  kappa: {value: 700000, unit: bacteria, about: carrying capacity}
  psi: {value: 1.5, about: extra susceptibility to typhoid during malaria}
  theta: {value: 0.5, about: slower recovery from malaria in coinfection}
  sigma: {value: 0.5, about: slower recovery from typhoid in coinfection}
derived:
  N_h: X_SS + X_SI + X_SR + X_IS + X_II + X_IR + X_CS + X_CI + X_CR + X_RS + X_RI + X_RR
  H_m: X_SI + X_II + X_CI + X_RI
  force_m: alpha_2 * b_m * I_m / N_h
flows:
  birth: {to: X_SS, rate: Lambda_h}
  malaria_S: {from: X_SS, to: X_SI, rate: force_m * X_SS, new_infection: malaria}
  malaria_I: {from: X_IS, to: X_II, rate: force_m * X_IS, new_infection: malaria}
  malaria_C: {from: X_CS, to: X_CI, rate: force_m * X_CS, new_infection: malaria}
  malaria_R: {from: X_RS, to: X_RI, rate: force_m * X_RS, new_infection: malaria}
  malaria_recovery_S: {from: X_SI, to: X_SR, rate: alpha_h * X_SI}
  malaria_recovery_I: {from: X_II, to: X_IR, rate: theta * alpha_h * X_II}
  malaria_recovery_C: {from: X_CI, to: X_CR, rate: theta * alpha_h * X_CI}
  malaria_recovery_R: {from: X_RI, to: X_RR, rate: alpha_h * X_RI}
  typhoid_S: {from: X_SS, to: X_IS, rate: beta * B * X_SS}
  typhoid_I: {from: X_SI, to: X_II, rate: psi * beta * B * X_SI}
  typhoid_R: {from: X_SR, to: X_IR, rate: beta * B * X_SR}
  carriage_S: {from: X_IS, to: X_CS, rate: alpha_t * X_IS}
  carriage_I: {from: X_II, to: X_CI, rate: alpha_t * X_II}
  carriage_R: {from: X_IR, to: X_CR, rate: alpha_t * X_IR}
  typhoid_recovery_S: {from: X_IS, to: X_RS, rate: eta * X_IS}
  typhoid_recovery_I: {from: X_II, to: X_RI, rate: sigma * eta * X_II}
  typhoid_recovery_R: {from: X_IR, to: X_RR, rate: eta * X_IR}
  carrier_recovery_S: {from: X_CS, to: X_RS, rate: gamma * X_CS}
  carrier_recovery_I: {from: X_CI, to: X_RI, rate: sigma * gamma * X_CI}
  carrier_recovery_R: {from: X_CR, to: X_RR, rate: gamma * X_CR}
  death_SS: {from: X_SS, rate: mu_h * X_SS}
  death_SI: {from: X_SI, rate: (mu_h + omega) * X_SI}
  death_SR: {from: X_SR, rate: mu_h * X_SR}
  death_IS: {from: X_IS, rate: (mu_h + lambda) * X_IS}
  death_II: {from: X_II, rate: (mu_h + lambda + omega) * X_II}
  death_IR: {from: X_IR, rate: (mu_h + lambda) * X_IR}
  death_CS: {from: X_CS, rate: mu_h * X_CS}
  death_CI: {from: X_CI, rate: (mu_h + omega) * X_CI}
  death_CR: {from: X_CR, rate: mu_h * X_CR}
  death_RS: {from: X_RS, rate: mu_h * X_RS}
  death_RI: {from: X_RI, rate: (mu_h + omega) * X_RI}
  death_RR: {from: X_RR, rate: mu_h * X_RR}
  emergence: {to: S_m, rate: Lambda_m}
  mosquito_infection: {from: S_m, to: I_m, rate: alpha_1 * b_m * H_m / N_h * S_m, new_infection: malaria}
  death_S_m: {from: S_m, rate: mu_m * S_m}
  death_I_m: {from: I_m, rate: mu_m * I_m}
  # The paper's R0t counts bacterial growth and shedding as the new typhoid infections.
  growth: {to: B, rate: r * B * (1 - B / kappa), new_infection: typhoid}
  shedding: {to: B, rate: p_i * (X_IS + X_II + X_IR) + p_c * (X_CS + X_CI + X_CR), new_infection: typhoid}
  decay: {from: B, rate: mu_b * B}
initial: {X_SS: 700, X_SI: 80, X_SR: 80, X_IS: 100, X_II: 100, X_IR: 180, X_CS: 80, X_CI: 180, X_CR: 160,
  X_RS: 100, X_RI: 90, X_RR: 150, S_m: 800, I_m: 200, B: 20000}
