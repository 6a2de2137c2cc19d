"""From a covariance to weights, and from returns to excess returns."""
