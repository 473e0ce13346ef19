"""R0, equilibria, stability, sensitivity and thresholds, from a model file alone."""
