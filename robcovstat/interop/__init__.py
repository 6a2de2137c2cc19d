"""Bridges to R, scikit-learn and skfolio. Each module needs its own extra."""
