# The counts from which the rates stage works out per-day rates. The year defaults to the file's latest.
rates:
  file: data/raw/indonesia_counts_2022.csv

# Each fit selects from all the tables in data/raw, and writes to fits/NAME.
fits:
  indonesia-sirs:
    about: {en: Malaria in Indonesia, id: Malaria di Indonesia}
    model: ningsih2023
    study: ningsih2023
    data: {disease: malaria, regions: [Indonesia], years: {from: 2015}}
    seed: 1
    rates: [mu, omega, delta]
    estimate:
      first_growth: {prior: normal, mean: 0, sd: 1}
      first_cases: {prior: lognormal, median: 100000, sigma: 3}
      infectious_days: &infectious_days
        prior: lognormal
        median: 55
        sigma: 0.8
        source: >-
          13.4 days after artemisinin combinations and 55 after other treatment (doi:10.1186/1475-2875-9-136);
          about 290 untreated (Chitnis, Hyman and Cushing 2008, Table 3)
      dispersion: {prior: lognormal, median: 20, sigma: 1.2}
    set:
      # Births balance deaths, so that R0 and the forecasts are of today's population, and not of one 2.6 times as large.
      gamma: mu
      alpha: 1 / infectious_days
      beta: first_growth / 365.25 + alpha + delta + mu
    initial: {i: first_cases / 365.25 * infectious_days / population, r: 0, s: 1 - i}
    observe:
      - {measure: cases, incidence: infection, scale: population, family: negbin, dispersion: dispersion}

  kalsel-sir:
    about: {en: "Malaria in South Kalimantan, SIR", id: "Malaria di Kalimantan Selatan, SIR"}
    model: hidayati2017
    study: hidayati2017
    data: &kalsel
      disease: malaria
      regions: [Tanah Laut, Kotabaru, Banjar, Barito Kuala, Tapin, Hulu Sungai Selatan, Hulu Sungai Tengah,
        Hulu Sungai Utara, Tabalong, Tanah Bumbu, Balangan, Banjarmasin, Banjarbaru]
    seed: 1
    rates: [mu]
    estimate:
      first_growth: {prior: normal, mean: 0, sd: 1}
      first_cases: {prior: lognormal, median: 300, sigma: 3}
      infectious_days: *infectious_days
      dispersion: {prior: lognormal, median: 10, sigma: 1.2, shared: true}
    set:
      B: mu * population
      alpha: 1 / infectious_days
      beta: (first_growth / 365.25 + alpha + m + mu) / population
    initial: {I: first_cases / 365.25 * infectious_days, S: population - I}
    observe:
      - {measure: cases, incidence: infection, family: negbin, dispersion: dispersion}

  kalsel-sirsi:
    about: {en: "Malaria in South Kalimantan, SIR-SI", id: "Malaria di Kalimantan Selatan, SIR-SI"}
    model: hamidah2017-malaria
    study: hamidah2017
    data: *kalsel
    seed: 1
    backtest: 0
    estimate:
      first_growth: {prior: normal, mean: 0, sd: 1}
      first_cases: {prior: lognormal, median: 300, sigma: 3}
      infectious_days: *infectious_days
      mosquito_days: {prior: loguniform, min: 3.2, max: 12, source: "daily survival of 0.73-0.92; doi:10.1186/s13071-020-04092-4"}
      dispersion: {prior: lognormal, median: 10, sigma: 1.2, shared: true}
    set:
      Lambda_h: mu_h * population
      omega: 0.0000003
      alpha_h: 1 / infectious_days
      mu_m: 1 / mosquito_days
      # Counts fix only the product of these three and alpha_2, so they are conventions, and alpha_2 does the work.
      Lambda_m: mu_m * population
      b_m: 0.3
      alpha_1: 0.5
      alpha_2: (first_growth / 365.25 + alpha_h + omega + mu_h) * (first_growth / 365.25 + mu_m) / (alpha_1 * b_m**2)
    initial:
      X_SI: first_cases / 365.25 * infectious_days
      X_SR: 0
      X_SS: population - X_SI
      I_m: alpha_1 * b_m * X_SI / mu_m
      S_m: population - I_m
    observe:
      - {measure: cases, incidence: infection, family: negbin, dispersion: dispersion}

  palembang-ages:
    about: {en: "Dengue in Palembang, by age", id: "DBD di Palembang, menurut usia"}
    ages: {infection: best}
    study: mufida2023
    data: {disease: dengue, regions: [Palembang]}
    seed: 1
    backtest: 0
    estimate:
      force_per_year: {prior: loguniform, min: 0.005, max: 2}
    published:
      force_per_year: {value: 0.13, source: "urban Indonesian children; doi:10.1371/journal.pntd.0005621"}

  palembang-sirsi:
    about:
      en: "Dengue in Palembang: the thesis's model, fitted"
      id: "DBD di Palembang: model skripsi, dikalibrasi"
    remark:
      en: >-
        This model's children grow up at a constant rate, so many count as adults at two years old. To keep 86% of the
        cases among children, it needs a far higher force of infection and R0. Quote the fit with real birthdays.
      id: >-
        Dalam model ini anak menjadi dewasa dengan laju tetap, sehingga banyak yang terhitung dewasa pada umur dua tahun.
        Agar 86% kasus tetap pada anak, model memerlukan daya infeksi dan R0 yang jauh lebih tinggi. Kutiplah kalibrasi
        dengan umur sebenarnya.
    model: mufida2023
    study: mufida2023
    data: {disease: dengue, regions: [Palembang]}
    seed: 1
    backtest: 0
    estimate:
      mosquitoes_per_person: {prior: lognormal, median: 15, sigma: 1.5}
      # The counts are a sample from an unnamed catchment, so this is only a scale: the age split informs R0.
      sampled: {prior: lognormal, median: 0.1, sigma: 3}
      dispersion: {prior: lognormal, median: 10, sigma: 1.2}
    set:
      lambda: mu_H
      A: mosquitoes_per_person * N_H * (eta + mu_V)
    initial: endemic
    observe:
      - {measure: cases, group: 0-14, incidence: infection_J, scale: sampled, family: negbin, dispersion: dispersion}
      - {measure: cases, group: 15+, incidence: infection_A, scale: sampled, family: negbin, dispersion: dispersion}
    report:
      force_per_year: 365.25 * b * beta_J * I_V / N_H
    published:
      force_per_year: {value: 0.13, source: "urban Indonesian children; doi:10.1371/journal.pntd.0005621"}
