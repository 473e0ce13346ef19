source: >-
  Section 1.1 of S. F. Mufida, Analisis Dinamik Penyebaran Penyakit Demam Berdarah Dengue dengan Struktur Usia, thesis,
  UIN Maulana Malik Ibrahim Malang, 2023. The thesis names no catchment; these are a small sample of the city's cases
region: Palembang
