"""A log density -> its optima, profiles, draws and diagnostics. Nothing here knows of epidemics."""
