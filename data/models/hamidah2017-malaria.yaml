about: The malaria SIR-SI that is left of hamidah2017 without typhoid.
source: N. Hamidah, Fatmawati and U. D. Purwati, Universitas Airlangga, 2017, equations 1-15 and Table 3
compartments: [X_SS, X_SI, X_SR, S_m, I_m]
infected: {malaria: [X_SI, I_m]}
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
derived:
  N_h: X_SS + X_SI + X_SR
flows:
  birth: {to: X_SS, rate: Lambda_h}
  infection: {from: X_SS, to: X_SI, rate: alpha_2 * b_m * I_m / N_h * X_SS, new_infection: malaria}
  recovery: {from: X_SI, to: X_SR, rate: alpha_h * X_SI}
  death_SS: {from: X_SS, rate: mu_h * X_SS}
  death_SI: {from: X_SI, rate: (mu_h + omega) * X_SI}
  death_SR: {from: X_SR, rate: mu_h * X_SR}
  emergence: {to: S_m, rate: Lambda_m}
  mosquito_infection: {from: S_m, to: I_m, rate: alpha_1 * b_m * X_SI / N_h * S_m, new_infection: malaria}
  death_S_m: {from: S_m, rate: mu_m * S_m}
  death_I_m: {from: I_m, rate: mu_m * I_m}
initial: {X_SS: 700, X_SI: 80, X_SR: 80, S_m: 800, I_m: 200}
