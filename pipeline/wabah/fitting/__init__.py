"""Priors, likelihood, optimiser, sampler, diagnostics and forecasts."""
