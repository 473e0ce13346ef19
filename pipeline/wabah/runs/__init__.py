"""Many regions: jobs, pooling, the store, workers, and what changed."""
