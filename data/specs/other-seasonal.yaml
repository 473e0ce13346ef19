about: {en: Cases by season, id: Kasus menurut musim}
model: seasonal-sirs
data: {assume_cases_per_100000: 10, lone_zeros: skip}
# For reproduction numbers, remove this line and give infectious_days a value or a prior that has a source.
growth_only: true
estimate:
  first_growth: {prior: normal, mean: 0, sd: 0.5}
  first_cases: {prior: lognormal, median: 500, sigma: 3.5}
  # The waves are those of the cases' logarithm, which the counts measure whatever the infectious period.
  wave_cos: {prior: normal, mean: 0, sd: 0.4}
  wave_sin: {prior: normal, mean: 0, sd: 0.4}
  dispersion: {prior: lognormal, median: 30, sigma: 1.2}
  # Transmission moves once a period. Its logarithm has this sd in the long run, and forgets over these days.
  wander_sd: {prior: lognormal, median: 0.2, sigma: 0.8}
  wander_days: {prior: lognormal, median: 90, sigma: 1}
wander:
  beta: {sd: wander_sd, days: wander_days}
set:
  infectious_days: 20
  N: population
  gamma: 1 / infectious_days
  beta: first_growth / 365.25 + gamma + mu
  # Cases follow transmission at once, and again as the infected build up. This undoes both.
  lag: gamma * 365.25 / (2 * pi)
  season_cos: (wave_cos + lag * wave_sin) / (1 + lag**2)
  season_sin: (wave_sin - lag * wave_cos) / (1 + lag**2)
initial: {I: first_cases / 365.25 * infectious_days * exp(-lag * season_sin), S: N - I}
observe:
  - {measure: cases, incidence: infection, family: negbin, dispersion: dispersion, outliers: 0.01}
