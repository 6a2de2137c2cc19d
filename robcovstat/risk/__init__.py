"""What portfolios need: the level of risk, calibration and weights."""
