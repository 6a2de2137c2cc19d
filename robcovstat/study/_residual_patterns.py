"""Correlated residuals, drawn by a Cholesky factor that is never formed as a dense matrix."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._input.options import choice, integer, number
from .._input.types import Floats, Integers


@dataclass(frozen=True)
class ResidualPattern:
    kind: str
    correlation: float
    span: int

    def matrix(self, p: int) -> Floats:
        assets = np.arange(p)
        return self._between(assets[:, None], assets)

    def correlate(self, shocks: Floats) -> Floats:
        """``shocks @ cholesky(self.matrix(p)).T``."""
        p = shocks.shape[1]
        if self.kind == "ar1":
            series = shocks.T.copy()
            series[1:] *= math.sqrt(1 - self.correlation**2)
            for asset in range(1, p):
                series[asset] += self.correlation * series[asset - 1]
            return series.T
        assets, lags = np.arange(p), np.arange(min(self.span, p))
        root = scipy.linalg.cholesky_banded(
            self._between(assets + lags[:, None], assets), lower=True
        )
        mixed = np.zeros_like(shocks)
        for lag, weights in enumerate(root):
            mixed[:, lag:] += shocks[:, : p - lag] * weights[: p - lag]
        return mixed

    def _between(self, first: Integers, second: Integers) -> Floats:
        distance = np.abs(first - second)
        if self.kind == "ar1":
            return np.asarray(self.correlation**distance)
        if self.kind == "block":
            share = 1.0 * (first // self.span == second // self.span)
        else:  # Bartlett's taper keeps a band definite, which a flat band would not be
            share = np.maximum(1 - distance / self.span, 0)
        return np.where(distance == 0, 1.0, self.correlation * share)


def residual_pattern(kind: str, correlation: float, span: int) -> ResidualPattern | None:
    choice(kind, "residuals", ("diagonal", "banded", "block", "ar1"))
    correlation = number(correlation, "residual_correlation", above=-1, below=1)
    span = integer(span, "residual_span", 2)
    # With this bound the matrix is definite for every p.
    if kind in ("banded", "block") and correlation <= -1 / (span - 1):
        raise ValueError(
            f"residual_correlation must be above {-1 / (span - 1):g} for {kind} residuals with "
            f"residual_span = {span}; got {correlation:g}."
        )
    return None if kind == "diagonal" else ResidualPattern(kind, correlation, span)
