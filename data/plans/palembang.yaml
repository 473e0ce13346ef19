about:
  en: Fogging and treatment against dengue in Palembang
  id: Pengasapan dan pengobatan untuk DBD di Palembang
remark:
  en: >-
    Here eta is fogging, and r recovery under treatment. The bounds and weights of this plan are ours, and assumed. They
    are not from the thesis, nor from any budget. Cases are infections among the model's 10,000 people, not the city's.
  id: >-
    Di sini eta adalah pengasapan, dan r kesembuhan dengan pengobatan. Batas dan bobot rencana ini adalah asumsi kami,
    bukan dari skripsi maupun dari anggaran mana pun. Kasus adalah infeksi pada 10.000 penduduk model, bukan seluruh kota.
fit: palembang-sirsi
region: Palembang
horizon: 90
# Each control starts at the thesis's value, and may double. At its top it weighs as much as one more patient.
controls:
  eta: {min: 0.5, max: 1, cost: ((eta - 0.5) / 0.5)^2}  # fogging
  r: {min: 0.0713, max: 0.1426, cost: ((r - 0.0713) / 0.0713)^2}  # treatment, as a quicker recovery
minimize: I_J + I_A
strategies: {A: [eta], B: [r], C: [eta, r]}
