about: {en: Dengue by age, id: DBD menurut usia}
model: mufida2023
data: {assume_cases_per_100000: 50}
backtest: 0
estimate:
  mosquitoes_per_person: {prior: lognormal, median: 5, sigma: 1.5}
  reported_share: {prior: lognormal, median: 0.03, sigma: 2}
  dispersion: {prior: lognormal, median: 5, sigma: 1.2}
set:
  N_H: population
  lambda: mu_H
  A: mosquitoes_per_person * N_H * (eta + mu_V)
initial: endemic
observe:
  - {measure: cases, group: 0-14, incidence: infection_J, scale: reported_share, family: negbin, dispersion: dispersion}
  - {measure: cases, group: 15+, incidence: infection_A, scale: reported_share, family: negbin, dispersion: dispersion}
report:
  force_per_year: 365.25 * b * beta_J * I_V / N_H
published:
  force_per_year: {value: 0.13, source: "urban Indonesian children; doi:10.1371/journal.pntd.0005621"}
