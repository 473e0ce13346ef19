# Regions that were split. Add your own districts in the same form; see docs/formats.md.
splits:
  - {region: Kalimantan Timur, year: 2012, lost: [Kalimantan Utara], source: Law 20 of 2012}
  - {region: Papua, year: 2022, lost: [Papua Selatan, Papua Tengah, Papua Pegunungan], source: "Laws 14, 15 and 16 of 2022"}
  - {region: Papua Barat, year: 2022, lost: [Papua Barat Daya], source: Law 29 of 2022}
  - {region: Riau, year: 2002, lost: [Kepulauan Riau], source: Law 25 of 2002}
  - {region: Sulawesi Selatan, year: 2004, lost: [Sulawesi Barat], source: Law 26 of 2004}
