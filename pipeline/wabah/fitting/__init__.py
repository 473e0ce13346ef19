"""A spec and the counts of one region -> a log density, and its draws -> estimates and checks."""
