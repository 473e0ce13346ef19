about: {en: "Malaria by week or month, indigenous and imported", id: Malaria indigenous dan impor per minggu atau bulan}
model: sirs-imported
data: {assume_cases_per_100000: 10}
estimate:
  first_R: {prior: lognormal, median: 0.4, sigma: 1.2}
  first_cases: {prior: lognormal, median: 100, sigma: 3}
  imports_a_year: {prior: lognormal, median: 30, sigma: 2.5}
  infectious_days:
    prior: lognormal
    median: 55
    sigma: 0.8
    source: >-
      13.4 days after artemisinin combinations and 55 after other treatment (doi:10.1186/1475-2875-9-136);
      about 290 untreated (Chitnis, Hyman and Cushing 2008, Table 3)
  dispersion: {prior: lognormal, median: 25, sigma: 1}
  # Transmission and imports move once a period. Their logarithms have these sds, and forget over these days.
  wander_sd: {prior: lognormal, median: 0.3, sigma: 0.7}
  wander_days: {prior: lognormal, median: 365, sigma: 1}
  imports_sd: {prior: lognormal, median: 0.5, sigma: 0.5}
wander:
  beta: {sd: wander_sd, days: wander_days}
  imports: {sd: imports_sd, days: wander_days}
set:
  N: population
  gamma: 1 / infectious_days
  beta: first_R * (gamma + mu)
  imports: imports_a_year / 365.25
initial: {I: first_cases / 365.25 * infectious_days, S: N - I}
observe:
  - {measure: indigenous, incidence: infection, family: negbin, dispersion: dispersion}
  - {measure: imported, incidence: importation, family: negbin, dispersion: dispersion}
