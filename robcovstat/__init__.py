"""Robust estimation of large covariance matrices from heavy-tailed data."""

from . import _released_paths
from .estimators.factor import factor_covariance
from .estimators.portfolio import portfolio_covariance
from .estimators.tuned import tuned_covariance
from .exceptions import ConvergenceWarning
from .factoring.analysis import factor_analysis
from .files.returns import read_french, read_returns
from .files.samples import read_table
from .inference.adjusted_test import factor_adjusted_test
from .inference.correlation_table import correlation_intervals
from .inference.correlations import correlation_test
from .inference.intervals import loading_intervals, variance_interval
from .inference.mean_test import huber_mean_test
from .inference.two_samples import equal_covariance_test
from .model.result import FactorCovariance, load_fit
from .outliers.find import find_outliers
from .portfolios.excess import excess_returns
from .portfolios.weights import min_variance_weights, random_weights
from .stages.definite import definite_threshold
from .stages.latent import latent_residual
from .stages.means import catoni_mean, huber_alpha, huber_mean, median_of_means
from .stages.pilots import catoni_cov, huber_cov, median_of_means_cov, sample_cov
from .stages.pilots.kendall import kendall_corr, kendall_cov, kendall_tau
from .stages.pilots.wrapped import wrapped_cov
from .stages.psd import nearest_psd, psd_projection
from .stages.regression import regression_residuals
from .stages.schur import schur_residual
from .stages.shrinkage import nonlinear_shrinkage
from .stages.spatial import spatial_kendall
from .stages.threshold import adaptive_threshold
from .study.backtest import backtest
from .study.comparison import compare_estimators
from .study.diagnostics import error_ratios, qq_points, spectrum
from .study.norms import max_norm, operator_norm, relative_frobenius_norm, sparsity
from .study.paired import paired_comparison
from .study.real_rows import compare_on_data
from .study.replication import simulate_errors
from .study.simulate import simulate_factor_model
from .study.tables import error_table

_released_paths.register()

__version__ = "0.4.0"

__all__ = [
    "ConvergenceWarning",
    "FactorCovariance",
    "adaptive_threshold",
    "backtest",
    "catoni_cov",
    "catoni_mean",
    "compare_estimators",
    "compare_on_data",
    "correlation_intervals",
    "correlation_test",
    "definite_threshold",
    "equal_covariance_test",
    "error_ratios",
    "error_table",
    "excess_returns",
    "factor_adjusted_test",
    "factor_analysis",
    "factor_covariance",
    "find_outliers",
    "huber_alpha",
    "huber_cov",
    "huber_mean",
    "huber_mean_test",
    "kendall_corr",
    "kendall_cov",
    "kendall_tau",
    "latent_residual",
    "load_fit",
    "loading_intervals",
    "max_norm",
    "median_of_means",
    "median_of_means_cov",
    "min_variance_weights",
    "nearest_psd",
    "nonlinear_shrinkage",
    "operator_norm",
    "paired_comparison",
    "portfolio_covariance",
    "psd_projection",
    "qq_points",
    "random_weights",
    "read_french",
    "read_returns",
    "read_table",
    "regression_residuals",
    "relative_frobenius_norm",
    "sample_cov",
    "schur_residual",
    "simulate_errors",
    "simulate_factor_model",
    "sparsity",
    "spatial_kendall",
    "spectrum",
    "tuned_covariance",
    "variance_interval",
    "wrapped_cov",
]
