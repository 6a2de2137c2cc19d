"""Plots. Each draws on `ax`, or on a new figure, and returns the axes; none calls ``show``."""

from .factors import loadings
from .fits import (
    correlated_pairs,
    cv_curve,
    distances,
    eigenvalue_histogram,
    qq,
    residual_heatmap,
    residual_share,
    scores,
)
from .outliers import cell_map
from .portfolios import bias_over_time, risk_contributions, risk_error_scatter
from .studies import error_curves, error_ratio_curves, paired_ratios

__all__ = [
    "bias_over_time",
    "cell_map",
    "correlated_pairs",
    "cv_curve",
    "distances",
    "eigenvalue_histogram",
    "error_curves",
    "error_ratio_curves",
    "loadings",
    "paired_ratios",
    "qq",
    "residual_heatmap",
    "residual_share",
    "risk_contributions",
    "risk_error_scatter",
    "scores",
]
