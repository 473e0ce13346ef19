"""Optima, profiles and posterior draws of any log density. Other folders use `target` and `infer`, and nothing else."""
