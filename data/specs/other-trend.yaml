about: {en: Cases by year, id: Kasus menurut tahun}
model: sirs
data: {assume_cases_per_100000: 10}
# For reproduction numbers, remove this line and give infectious_days a value or a prior that has a source.
growth_only: true
estimate:
  first_growth: {prior: normal, mean: 0, sd: 0.5}
  first_cases: {prior: lognormal, median: 500, sigma: 3.5}
  dispersion: {prior: lognormal, median: 25, sigma: 1, shared: true}
  drift_sd: {prior: lognormal, median: 0.15, sigma: 0.6, shared: true}
  persistence: {prior: uniform, min: 0, max: 1, shared: true}
recent_years: 12
drift:
  first_growth: {sd: drift_sd, persistence: persistence, toward: 0}
set:
  infectious_days: 20
  N: population
  gamma: 1 / infectious_days
  beta: first_growth / 365.25 + gamma + mu
initial: {I: first_cases / 365.25 * infectious_days, S: N - I}
observe:
  - {measure: cases, incidence: infection, family: negbin, dispersion: dispersion, outliers: 0.02}
