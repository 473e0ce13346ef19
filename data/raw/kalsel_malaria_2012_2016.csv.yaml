source: >-
  BPS Kalimantan Selatan (retrieved February 2017), as printed in Table 1 of R. Hidayati, Faisal and Y. Yulida,
  Model Matematika pada Penyebaran Malaria di Kalimantan Selatan, Universitas Lambung Mangkurat
disease: malaria
corrections:
  - cell: B7
    printed: Banjarnegara
    read_as: Banjar
    why: Banjarnegara is in Central Java; by BPS order and by population this is Kabupaten Banjar. The slip may be our copy's
  - cell: B17
    printed: Banjarnegara
    read_as: Banjarbaru
    why: by BPS order and by population this is Kota Banjarbaru. The slip may be our copy's
