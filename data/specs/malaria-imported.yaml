about: {en: "Malaria, indigenous and imported", id: Malaria indigenous dan impor}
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
  dispersion: {prior: lognormal, median: 25, sigma: 1, shared: true}
  drift_sd: {prior: lognormal, median: 0.06, sigma: 0.8}
drift:
  first_R: {sd: drift_sd}
yearly:
  imports: {sd: 0.5}
set:
  N: population
  gamma: 1 / infectious_days
  beta: first_R * (gamma + mu)
  imports: imports_a_year / 365.25
  # Each import starts a chain of cases of chance length, so local counts scatter more as R nears 1. This is the
  # variance of a Poisson branching process. Chains of more than ten cases outlast the year, and count as ten.
  chain: 1 / (1 - min(first_R, 0.9))
  local_dispersion: 1 / (1 / dispersion + chain * (chain + 1) / max(first_cases, imports_a_year * chain))
initial: {I: first_cases / 365.25 * infectious_days, S: N - I}
observe:
  - {measure: indigenous, incidence: infection, family: negbin, dispersion: local_dispersion}
  - {measure: imported, incidence: importation, family: negbin, dispersion: dispersion}
