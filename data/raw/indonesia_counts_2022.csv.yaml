source: >-
  BPS and Kemenkes, as quoted in section 3.4.1 of S. A. Ningsih, Kestabilan Model Penularan Penyakit Malaria di
  Indonesia, thesis, Universitas Andalas, 2023
region: Indonesia
