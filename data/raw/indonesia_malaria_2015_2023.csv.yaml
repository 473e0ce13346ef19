source: >-
  Cases: WHO, World Malaria Report 2024. Population: World Bank, World Development Indicators, July 2025
region: Indonesia
# WHO's 2022 count is higher than the one that the thesis quotes. The fit takes one source for all its years.
replaces: [indonesia_counts_2022.csv]
