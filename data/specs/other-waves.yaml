about: {en: Cases by day or week, id: Kasus menurut hari atau minggu}
model: sirs
data: {assume_cases_per_100000: 10}
# For reproduction numbers, remove this line and give infectious_days a value or a prior that has a source.
growth_only: true
estimate:
  first_growth: {prior: normal, mean: 0, sd: 15}
  first_cases: {prior: lognormal, median: 2000, sigma: 3.5}
  dispersion: {prior: lognormal, median: 10, sigma: 1}
  drift_sd: {prior: lognormal, median: 4, sigma: 1}
drift:
  first_growth: {sd: drift_sd, persistence: 0.6, toward: 0, every: 21}
set:
  infectious_days: 5
  N: population
  gamma: 1 / infectious_days
  beta: first_growth / 365.25 + gamma + mu
initial: {I: first_cases / 365.25 * infectious_days, S: N - I}
observe:
  - {measure: cases, incidence: infection, family: negbin, dispersion: dispersion, outliers: 0.02}
