"""The errors that the paper's simulations report."""

import numpy as np

from ..model.estimator import factor_covariance
from .norms import operator_norm, relative_frobenius_norm
from .simulate import SimulatedMarket

NORMS = ("residual", "precision", "relative Frobenius")


def pilot_errors(market: SimulatedMarket, pilots: tuple[str, ...]) -> dict[str, list[float]]:
    """Each pilot's error in the order of `NORMS`; the first two are operator norms."""
    truth = market.covariance
    precision = np.linalg.inv(truth)
    precision = (precision + precision.T) / 2
    errors = {}
    for pilot in pilots:
        fit = factor_covariance(market.returns, market.factors, pilot=pilot)
        errors[pilot] = [
            operator_norm(fit.residual_cov - market.residual_cov),
            operator_norm(fit.precision - precision),
            relative_frobenius_norm(fit.covariance - truth, truth),
        ]
    return errors
