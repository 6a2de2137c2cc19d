"""Kendall's functions under their released import path."""

from ._pilots.kendall import kendall_corr, kendall_cov, kendall_tau

__all__ = ["kendall_corr", "kendall_cov", "kendall_tau"]
