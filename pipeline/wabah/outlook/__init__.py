"""Stored fits -> forecasts, control, backtests and calibration."""
