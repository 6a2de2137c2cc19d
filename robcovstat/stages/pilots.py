"""The pilots' functions under their released import path."""

from ._pilots import catoni_cov, huber_cov, median_of_means_cov, sample_cov

__all__ = ["catoni_cov", "huber_cov", "median_of_means_cov", "sample_cov"]
