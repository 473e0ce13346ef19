"""Audit and calibrate SIR-type models against Indonesian case tables."""

__version__ = "1.0.0"
