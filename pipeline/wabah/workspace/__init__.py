"""A workspace: its tables and fits, and the DVC stages that run on them."""
