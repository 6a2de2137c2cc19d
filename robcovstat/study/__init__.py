"""Simulations, norms, portfolios, backtests and diagnostics."""
