about: {en: Dengue by age, id: DBD menurut usia}
# first, second, or best: second infections where the bands fit them clearly better. Both are reported.
ages: {infection: best}
backtest: 0
estimate:
  force_per_year: {prior: loguniform, min: 0.005, max: 2}
published:
  force_per_year: {value: 0.13, source: "urban Indonesian children; doi:10.1371/journal.pntd.0005621"}
