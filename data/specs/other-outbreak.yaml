about: {en: Cases within a year, id: Kasus dalam satu tahun}
model: seir
backtest: 0
# For reproduction numbers, remove this line and give infectious_days a value or a prior that has a source.
growth_only: true
estimate:
  first_R: {prior: lognormal, median: 1.8, sigma: 0.5}
  infectious_days: {prior: lognormal, median: 10, sigma: 0.7}
  # Those within the outbreak's reach who would be reported if infected. It is no forecast of the final size: counts
  # cannot tell whether a wave ended for lack of susceptibles, or because people changed their ways.
  reachable: {prior: lognormal, median: 2000, sigma: 3}
  first_cases_a_day: {prior: lognormal, median: 0.3, sigma: 3}
  dispersion: {prior: lognormal, median: 30, sigma: 1.2}
  # Transmission moves once a period. Its logarithm has this sd in the long run, and forgets over these days.
  wander_sd: {prior: lognormal, median: 0.4, sigma: 0.6}
  wander_days: {prior: lognormal, median: 90, sigma: 0.7}
wander:
  beta: {sd: wander_sd, days: wander_days}
set:
  N: reachable
  sigma: 2 / infectious_days
  gamma: 2 / infectious_days
  beta: first_R * gamma
initial: {E: first_cases_a_day / sigma, I: first_cases_a_day / gamma, S: N}
observe:
  - {measure: cases, incidence: onset, family: negbin, dispersion: dispersion, outliers: 0.01}
