"""The forecast of the next period's covariance from a history. `_pipeline` has its steps."""
