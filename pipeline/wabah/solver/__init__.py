"""Symbolic system -> compiled integrator."""
