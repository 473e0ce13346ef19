{source: Made up}
