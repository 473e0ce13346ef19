about: {en: One outbreak, id: Satu kejadian wabah}
model: seir
backtest: 0
# For reproduction numbers, remove this line and give infectious_days a value or a prior that has a source.
growth_only: true
estimate:
  first_R: {prior: lognormal, median: 1.8, sigma: 0.5}
  infectious_days: {prior: lognormal, median: 10, sigma: 0.7}
  # Those within the outbreak's reach who would be reported if infected. Counts cannot tell its factors apart.
  reachable: {prior: lognormal, median: 2000, sigma: 3}
  first_cases_a_day: {prior: lognormal, median: 0.3, sigma: 3}
  dispersion: {prior: lognormal, median: 15, sigma: 1}
set:
  N: reachable
  sigma: 2 / infectious_days
  gamma: 2 / infectious_days
  beta: first_R * gamma
initial: {E: first_cases_a_day / sigma, I: first_cases_a_day / gamma, S: N}
observe:
  - {measure: cases, incidence: onset, family: negbin, dispersion: dispersion}
