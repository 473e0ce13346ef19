{source: made up}
