"""The estimator: a composition of the stages, its tuning and its result."""
