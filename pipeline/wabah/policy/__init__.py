"""A plan turned into optimal controls, and what each strategy costs and averts."""
