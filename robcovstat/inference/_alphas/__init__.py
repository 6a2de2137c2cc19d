"""The steps of `factor_adjusted_test`. Arrays have one row for each series."""
