"""Model file -> symbolic system."""
