"""Regression of many columns on one design, each on its own rows: least squares, and Huber's."""

from collections.abc import Callable

import numpy as np

from .._input.types import Floats, Mask
from ._series import clipped

# A residual below this share of its column's spread is rounding, even in float32.
ROUNDING = 1e-6
# Each step of Huber's regression leaves the share of the error that lies in clipped cells, which
# is a few percent.
_STEPS = 2


class LeastSquares:
    """A design (n, q), solved once for each pattern of missing cells among the columns."""

    def __init__(self, design: Floats, present: Mask) -> None:
        self.design, self.present, q = design, present, design.shape[1]
        self._is_complete = bool(present.all())
        if self._is_complete:
            self._pattern, self._grams = (
                np.zeros(present.shape[1], np.intp),
                (design.T @ design)[None],
            )
        else:
            keys = np.ascontiguousarray(np.packbits(present, axis=0).T)
            _, first, self._pattern = np.unique(
                keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True
            )
            self._grams = (present[:, first].T @ self._products()).reshape(len(first), q, q)
        # A batch may be absent from a column's rows, and covariates may repeat each other.
        self._inverses = np.linalg.pinv(self._grams, ROUNDING**2, hermitian=True)

    def _products(self) -> Floats:
        """Each row's xxᵀ, flattened."""
        return (self.design[:, :, None] * self.design[:, None]).reshape(len(self.design), -1)

    def coefficients(self, y: Floats) -> Floats:
        """(XᵀX)⁻¹ Xᵀy, with a row for each column of `y`."""
        if self._is_complete:
            return np.asarray(y.T @ self.design @ self._inverses[0])
        moments = np.where(self.present, y, 0).T @ self.design
        return np.asarray(np.einsum("iab,ib->ia", self._inverses[self._pattern], moments))

    def fitted(self, y: Floats) -> Floats:
        return self.design @ self.coefficients(y).T

    def weights(self, target: Floats) -> Floats:
        """Each cell's weight in its column's estimate of ``coefficients @ target``."""
        return np.asarray(
            (self.design @ (self._inverses @ target).T)[:, self._pattern] * self.present
        )

    def one_less_leverage(self) -> Floats:
        """Each cell's share of its column's degrees of freedom: 1 less its leverage."""
        leverage = self._products() @ self._inverses.reshape(len(self._inverses), -1).T
        return np.asarray(np.maximum(1 - leverage, ROUNDING)[:, self._pattern])

    def hat_root(self) -> Floats:
        """R, for which R Rᵀ is the sum of all the columns' hat matrices X (XᵀX)⁻¹ Xᵀ."""
        _, first, counts = np.unique(self._pattern, return_index=True, return_counts=True)
        values, vectors = np.linalg.eigh(self._inverses)
        roots = vectors * np.sqrt(np.maximum(values, 0) * counts[:, None])[:, None]
        n, q = self.design.shape
        turned = self.design @ roots.transpose(1, 0, 2).reshape(q, -1)
        return np.asarray(turned.reshape(n, -1, q) * self.present[:, first, None]).reshape(n, -1)

    def determines(self, target: Floats) -> Mask:
        """Which columns' rows can tell ``coefficients @ target``."""
        missed = np.einsum("iab,ib->ia", self._grams, self._inverses @ target) - target
        return np.asarray(np.abs(missed).max(axis=1) < ROUNDING**0.5)[self._pattern]


def huber_regression(
    y: Floats,
    fit: LeastSquares,
    psi: Callable[[Floats], Floats] = clipped,
    start: Floats | None = None,
    steps: int = _STEPS,
) -> Floats:
    """The coefficients, by least squares on the bounded residuals ψ(y − Xb) again and again.

    That is the method of modified residuals (Huber, 1981, section 7.8). By default ψ clips each
    column as the pilot does, at a level that grows with n, so that this tends to least squares.
    That resists about log n outliers. To resist a fixed share, pass another `psi`.
    The columns must be roughly centred, and have NaN at their missing cells.
    """
    found = fit.coefficients(psi(y)) if start is None else start
    for _ in range(steps):
        found = found + fit.coefficients(psi(y - fit.design @ found.T))
    return found


def huber_residuals(y: Floats, fit: LeastSquares) -> Floats:
    """What `huber_regression` leaves. An outlier stays in its own cell."""
    return np.asarray(y - fit.design @ huber_regression(y, fit).T)


def factor_scores(series: Floats, loadings: Floats) -> Floats:
    """The factors' values, by Huber's regression of each standardised row on the `loadings`."""
    if not loadings.size:
        return np.empty((len(series), 0))
    return huber_regression(series.T, LeastSquares(loadings, ~np.isnan(series.T)))
