"""The fitted covariance."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from .._input.matrix import per_asset
from .._input.table import labelled
from .._input.types import Data, Floats
from ..stages._sparse import SparseSymmetric
from ..stages.schur import low_rank_of, low_rank_root
from ._summary import Summary, summarise

_PICKLE_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class FactorCovariance:
    """A covariance matrix held as low rank plus sparse, as `factor_covariance` returns it.

    It is frozen and can be pickled. Each matrix attribute is built anew when it is read, as a
    DataFrame if the returns were one.

    Attributes
    ----------
    tau : float
        The threshold as finally used.
    n_latent : int
        The number of latent factors, which follow the observed ones in `loadings`.
    n_obs : int
        The number of rows used.
    """

    tau: float
    n_latent: int
    n_obs: int
    _loadings: Floats
    _factor_cov: Floats
    _residual: SparseSymmetric
    _location: Floats
    _assets: pd.Index | None
    _factors: pd.Index | None
    _details: dict[str, Any] = field(default_factory=dict)

    @property
    def covariance(self) -> Data:
        """The estimate, ``low_rank + residual_cov``."""
        return labelled(self._dense(), self._assets)

    @property
    def precision(self) -> Data:
        """The inverse of `covariance`."""
        inverse = self._solve(np.eye(len(self._location)))
        return labelled((inverse + inverse.T) / 2, self._assets)

    @property
    def correlation(self) -> Data:
        """`covariance` scaled to a unit diagonal."""
        matrix = self._dense()
        sd = np.sqrt(np.diag(matrix))
        matrix /= np.outer(sd, sd)
        np.fill_diagonal(matrix, 1.0)
        return labelled(matrix, self._assets)

    @property
    def low_rank(self) -> Data:
        """``loadings @ factor_cov @ loadings.T``."""
        return labelled(low_rank_of(self._loadings, self._factor_cov), self._assets)

    @property
    def residual_cov(self) -> Data:
        """The thresholded covariance of the residuals."""
        return labelled(self._residual.dense(), self._assets)

    @property
    def loadings(self) -> Data:
        """One row an asset, and one column a factor."""
        return labelled(self._loadings.copy(), self._assets, self._factors)

    @property
    def factor_cov(self) -> Data:
        """The covariance of the factors."""
        return labelled(self._factor_cov.copy(), self._factors)

    @property
    def location(self) -> Data:
        """Each asset's centre: its mean for the sample pilot, else its Huber mean; or zero."""
        return labelled(self._location.copy(), self._assets)

    @property
    def cv_curve(self) -> "pd.Series[float] | None":
        """With ``tau="cv"``, the held-out loss of each τ that kept the matrix definite."""
        curve = self._details["cv_curve"]
        return (
            None if curve is None else pd.Series(curve, name="loss", dtype=float).rename_axis("tau")
        )

    def risk(self, weights: Data) -> Data:
        """The variance ``wᵀ Σ w`` of a portfolio, or of each row of a table of portfolios."""
        w = per_asset(weights, "weights", len(self._location), self._assets, axis=-1)
        common = w @ low_rank_root(self._loadings, self._factor_cov)
        variance = (common**2).sum(axis=-1) + (w * (self._residual.csr() @ w.T).T).sum(axis=-1)
        if w.ndim == 1:
            return float(variance)
        return labelled(variance, weights.index if isinstance(weights, pd.DataFrame) else None)

    def solve(self, b: Data) -> Data:
        """``Σ⁻¹ b`` for a vector or a (p, k) matrix, by Woodbury's identity."""
        values = per_asset(b, "b", len(self._location), self._assets, axis=0)
        x = self._solve(values.reshape(len(values), -1)).reshape(values.shape)
        if isinstance(b, pd.Series | pd.DataFrame):
            rows = b.index if self._assets is None else self._assets
            return labelled(x, rows, b.columns if isinstance(b, pd.DataFrame) else None)
        return labelled(x, self._assets, pd.RangeIndex(len(x.T)))

    def summary(self) -> Summary:
        """A table for people: text when printed, and HTML in a notebook."""
        root = low_rank_root(self._loadings, self._factor_cov)
        return summarise(root, self._residual, self.tau, self.n_latent, self.n_obs, self._settled())

    def __repr__(self) -> str:
        p, r = self._loadings.shape
        return (
            f"FactorCovariance(n_assets={p}, n_factors={r - self.n_latent}, "
            f"n_latent={self.n_latent}, n_obs={self.n_obs}, tau={self.tau:.4g})"
        )

    def _settled(self) -> dict[str, Any]:
        """The details, with the look for remaining factors done: it is too dear for every fit."""
        remain = self._details["factors_remain"]
        return self._details | {"factors_remain": remain() if callable(remain) else remain}

    def _dense(self) -> Floats:
        return self._residual.add_to(low_rank_of(self._loadings, self._factor_cov))

    def _has_definite_residual(self) -> bool:
        return bool(self._details["ensure_pd"]) or self._residual.clears(1e-6)

    def _solve(self, b: Floats) -> Floats:
        if not self._has_definite_residual():
            return self._solve_indefinite(b)
        root = low_rank_root(self._loadings, self._factor_cov)
        solved = self._residual.solve(np.hstack([root, b]))
        scaled_root, x = np.hsplit(solved, [root.shape[1]])
        core = np.eye(root.shape[1]) + root.T @ scaled_root
        return np.asarray(x - scaled_root @ np.linalg.solve(core, root.T @ x))

    def _solve_indefinite(self, b: Floats) -> Floats:
        matrix = self._dense()
        sd = np.sqrt(np.diag(matrix))[:, None]
        eigenvalues, vectors = np.linalg.eigh(matrix / (sd * sd.T))
        if np.abs(eigenvalues).min() < 1e-13 * eigenvalues[-1]:
            raise ValueError("The covariance is singular. Fit it with ensure_pd=True.")
        return np.asarray((vectors / eigenvalues) @ (vectors.T @ (b / sd)) / sd)

    def __getstate__(self) -> dict[str, Any]:
        """Arrays and built-in types only, so that a stored fit outlives our private classes."""
        state = {item.name: getattr(self, item.name) for item in fields(self)}
        state["_details"] = self._settled()
        state["_residual"] = dict(vars(self._residual))
        for name in ("_assets", "_factors"):
            labels = state[name]
            state[name] = None if labels is None else (labels.tolist(), list(labels.names))
        return {"format": _PICKLE_FORMAT, **state}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = dict(stored)
        if state.pop("format") > _PICKLE_FORMAT:
            raise ValueError("This fit was stored by a newer robcovstat. Upgrade to open it.")
        state["_residual"] = SparseSymmetric(**state["_residual"])
        for name in ("_assets", "_factors"):
            if state[name] is not None:
                state[name] = pd.Index(state[name][0]).set_names(state[name][1])
        vars(self).update(state)
