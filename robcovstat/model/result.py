"""The fitted covariance."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._input.frames import Unpacked, is_shown, shown, unpack
from .._input.matrix import per_asset, positions
from .._input.memory import require_bytes
from .._input.messages import warn
from .._input.options import integer, number
from .._input.table import labelled
from .._input.types import Data, Floats, LikeInput
from .._input.weights import (
    Holdings,
    UnknownAssetsError,
    read_holdings,
    read_portfolio,
    unpack_holdings,
)
from .._matrices.entries import is_held
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.solver import Woodbury
from .._matrices.sparse import SciPySparse, SparseSymmetric
from ..stages.latent import latent_names
from ..stages.schur import low_rank_root
from . import _storage
from ._diagnostics import Diagnostics
from ._rows import Rows, completed, read_grouped_rows, read_rows
from ._summary import Summary, summarise
from .components import Components, leading_eigenpairs
from .contributions import RiskContributions, euler_contributions, under_labels

# Woodbury's identity loses too many digits if the residual, in units of the whole variances, has an
# eigenvalue under this.
_SAFE_MARGIN = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class FactorCovariance:
    """A covariance matrix held as low rank plus sparse, as `factor_covariance` returns it.

    It is frozen, and can be saved or pickled. Each dense matrix is built anew when it is read, as a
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
    _diagnostics: Diagnostics

    @property
    def assets(self) -> pd.Index:
        """The assets' names in the order of every result, from any library's table; or 0, 1, ..."""
        names = shown(self._assets)
        return pd.RangeIndex(len(self._location)) if names is None else names.copy()

    @property
    def factor_names(self) -> pd.Index:
        """The names of the columns of `loadings`."""
        names: pd.Index = pd.Index(self._factor_names(), tupleize_cols=False)
        return names

    @property
    def covariance(self) -> LikeInput:
        """The estimate, ``low_rank + residual_cov``."""
        return labelled(self._dense(), self._assets)

    @property
    def precision(self) -> LikeInput:
        """The inverse of `covariance`."""
        self._require_dense(5)
        inverse = self._solve(np.eye(len(self._location)))
        return labelled((inverse + inverse.T) / 2, self._assets)

    @property
    def correlation(self) -> LikeInput:
        """`covariance` scaled to a unit diagonal."""
        matrix = self._dense()
        sd = np.sqrt(np.diag(matrix))
        for row, scale in zip(matrix, sd, strict=True):  # a second matrix may not fit
            row /= scale * sd
        np.fill_diagonal(matrix, 1.0)
        return labelled(matrix, self._assets)

    @property
    def low_rank(self) -> LikeInput:
        """``loadings @ factor_cov @ loadings.T``."""
        self._require_dense(1)
        return labelled(self._matrix.root @ self._matrix.root.T, self._assets)

    @property
    def residual_cov(self) -> LikeInput:
        """The thresholded covariance of the residuals."""
        self._require_dense(1)
        return labelled(self._residual.dense(), self._assets)

    @property
    def sparse_residual(self) -> SciPySparse:
        """`residual_cov` as a SciPy CSR array, diagonal included, in the order of `location`."""
        return self._matrix.csr.copy()

    @property
    def loadings(self) -> LikeInput:
        """One row an asset, and one column a factor."""
        return labelled(self._loadings.copy(), self._assets, self._factors)

    @property
    def factor_cov(self) -> LikeInput:
        """The covariance of the factors."""
        return labelled(self._factor_cov.copy(), self._factors)

    @property
    def location(self) -> LikeInput:
        """Each column's centre by the pilot, usually its Huber mean; 0 with ``center=False``."""
        return labelled(self._location.copy(), self._assets)

    @property
    def group_centres(self) -> pd.DataFrame | None:
        """Of a fit with `groups`, a row for each. `location` is then their weighted mean.

        A centre is NaN in a column that its whole group lacks. Any other fit has None.
        """
        _, groups, centres = self._diagnostics.sampling
        return None if centres is None else pd.DataFrame(centres, groups, self.assets, copy=True)

    @property
    def effective_rows(self) -> float:
        """The effective number of rows, which is `n_obs` but for `groups` and `row_weights`."""
        return self._diagnostics.sampling.effective_rows or float(self.n_obs)

    @property
    def cv_curve(self) -> "pd.Series[float] | None":
        """With ``tau="cv"``, the held-out loss of each τ that kept the refits definite."""
        curve = self._diagnostics.cv_curve
        return (
            None if curve is None else pd.Series(curve, name="loss", dtype=float).rename_axis("tau")
        )

    @property
    def calibration(self) -> float | None:
        """With `calibrate`, the factor on the calibrated portfolio's volatility.

        It is realised over predicted volatility as found by walking forward, and at least 1. The
        columns of `loadings` named "calibration" carry it.
        """
        return self._diagnostics.forecast.calibration

    @property
    def last_date(self) -> str | None:
        """The date of the last row that a forecast saw; None for a sample, or for undated rows."""
        return self._diagnostics.forecast.last_date

    @property
    def repairs(self) -> pd.DataFrame:
        """Each departure from the paper's three steps, as ``column``, ``repair`` and ``detail``.

        ``column`` names the asset or the factor, and is None for a repair of the whole matrix. If
        there is no row, the fit is that of ``repairs=False``.
        """
        assets = range(len(self._location)) if self._assets is None else self._assets
        names = {"returns": assets, "factors": self._factor_names()}
        rows = [
            (None if position is None else names[side][position], repair, detail)
            for side, position, repair, detail in self._diagnostics.repairs
        ]
        return pd.DataFrame(rows, columns=["column", "repair", "detail"], dtype=object)

    @property
    def dropped(self) -> "pd.Series[str]":
        """The assets that ``min_obs`` left out, each with the reason. Columns count from 0."""
        left_out = self._diagnostics.dropped
        assets = pd.Index([asset for asset, _ in left_out], tupleize_cols=False)
        return pd.Series([why for _, why in left_out], assets, dtype=object, name="reason")

    @property
    def mixture(self) -> pd.DataFrame | None:
        """Of a tuned fit, a row for each candidate, with its ``weight`` and its own ``loss``.

        The loss is a Gaussian deviance for each held-out cell, so lower is better. ``cause`` says
        why a candidate was left out. Any other fit has None.
        """
        rows = self._diagnostics.mixture
        return pd.DataFrame(rows).set_index("candidate") if rows else None

    @property
    def partial_correlation(self) -> LikeInput:
        """Of each two columns given all others, ``−Ωᵢⱼ / sqrt(Ωᵢᵢ Ωⱼⱼ)`` for the precision Ω."""
        matrix = -np.asarray(self.precision)
        if (np.diag(matrix) >= 0).any():
            raise ValueError("The covariance is not positive definite. Fit it with its repairs.")
        sd = np.sqrt(-np.diag(matrix))
        matrix /= np.outer(sd, sd)
        np.fill_diagonal(matrix, 1.0)
        return labelled(matrix, self._assets)

    def mahalanobis(self, rows: Data, *, groups: Any = None) -> LikeInput:
        """Each row's squared distance from `location`, as in R and scikit-learn.

        Parameters
        ----------
        rows : (m, p) array or DataFrame, or one row
            Columns are matched by label. A row with missing values counts by the cells that it has,
            so its distance has fewer degrees of freedom. A row with none gets NaN.
        groups : labels, one label, or the name of a column of `rows`, optional
            For a fit with groups: whose centre each row is measured from, in place of `location`.
        """
        given, centres = self._located(rows, groups)
        found = self._matrix.given(given.values - centres)
        return given.labelled(np.where(found.sizes, found.distances, np.nan))

    def log_likelihood(self, rows: Data, *, groups: Any = None) -> LikeInput:
        """Each row's Gaussian log-density. `rows` and `groups` are as for `mahalanobis`."""
        given, centres = self._located(rows, groups)
        found = self._matrix.given(given.values - centres)
        return given.labelled(np.where(found.sizes, found.log_densities, np.nan))

    def impute(self, rows: Data, *, groups: Any = None) -> LikeInput:
        """The rows, with each missing cell at its mean given the row's other cells.

        That mean is ``μₘ + Σₘₒ Σₒₒ⁻¹ (xₒ − μₒ)``, the best linear prediction. It may lie outside a
        column's range, and a filled table varies less than a complete one would.

        Parameters
        ----------
        rows : (m, p) array or DataFrame, or one row
            Columns are matched by label. The result keeps their labels, their order and every
            observed cell. A row with no cell gets `location`. A column that the fit left out
            stays as it is.
        groups : optional
            As for `mahalanobis`. A fit with groups needs it, since μ is then each row's own centre.

        Examples
        --------
        >>> from robcovstat import tuned_covariance
        >>> z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 5000)
        >>> tuned_covariance(z).impute([1.0, np.nan]).round(1)
        array([1. , 0.8])
        """
        if groups is None and self._diagnostics.sampling.groups is not None:
            warn("This fit has groups, but the rows are filled about one centre. Pass groups=.")
        given, centres = self._located(rows, groups)
        return completed(rows, given, centres + self._filled(given.values - centres))

    def components(self, k: int) -> Components:
        """The k leading eigenpairs of `covariance`, as ``values``, ``vectors`` and ``share``.

        They depend on the columns' units, so standardise those first if they differ.
        """
        k = integer(k, "k", 1, len(self._location))
        values, vectors = leading_eigenpairs(self._matrix, k)
        total = self._matrix.variances.sum()
        names = _component_names(k) if is_shown(self._assets) else None
        return Components(
            labelled(values, names),
            labelled(vectors, self._assets, names),
            labelled(values / total, names),
        )

    def scores(self, rows: Data, k: int) -> LikeInput:
        """The centred rows on the vectors of `components`.

        `rows` is as for `mahalanobis`. A missing value counts as its expected value, given the
        row's cells.
        """
        (given, centre), vectors = self._located(rows), np.asarray(self.components(k).vectors)
        x = np.where(given.are_empty[:, None], np.nan, self._filled(given.values - centre))
        return given.labelled(x @ vectors, _component_names(k))

    def risk(self, weights: Holdings, *, benchmark: Holdings | None = None) -> LikeInput:
        """The variance ``wᵀ Σ w`` on one row, of a portfolio or of each row of a table of them.

        Parameters
        ----------
        weights : array, Series, dict or DataFrame
            Labelled weights need list only what is held. A lone column is one portfolio.
        benchmark : array, Series, dict or DataFrame, optional
            One portfolio, which is subtracted from the weights.
        """
        w, given = self._active(weights, benchmark)
        common = w @ self._matrix.root
        variance = (common**2).sum(axis=-1) + (w * (self._matrix.csr @ w.T).T).sum(axis=-1)
        return (
            float(variance)
            if w.ndim == 1
            else labelled(variance, given.labels(0) if isinstance(weights, pd.DataFrame) else None)
        )

    def volatility(
        self,
        weights: Holdings,
        *,
        benchmark: Holdings | None = None,
        periods_per_year: float | None = None,
    ) -> LikeInput:
        """The standard deviation over a year; with a `benchmark`, the tracking error.

        Parameters
        ----------
        weights, benchmark
            As for `risk`.
        periods_per_year : float, optional
            By default from the dates of the returns, or 252 if they had none.
        """
        if periods_per_year is None:
            periods_per_year = self._diagnostics.periods_per_year
        if periods_per_year is None:
            raise ValueError(
                "This fit was stored without its dates. Pass periods_per_year=252 for daily rows, "
                "or 12 for monthly ones."
            )
        rows = number(periods_per_year, "periods_per_year", above=0)
        variance = self.risk(weights, benchmark=benchmark)
        if np.any(variance < 0):
            raise ValueError("The variance is negative. Fit again with ensure_pd=True and repairs.")
        return (rows * variance) ** 0.5

    def risk_contributions(
        self, weights: Holdings, *, benchmark: Holdings | None = None
    ) -> RiskContributions:
        """Euler's split of `risk`, `.by_asset` and `.by_factor`, with no dense matrix.

        Each part is half a weight, or an exposure, times the variance's derivative in it. Divide by
        the square root of `risk` for contributions to volatility. The result is labelled if the fit
        or the weights are.

        Examples
        --------
        >>> from robcovstat import factor_covariance, simulate_factor_model
        >>> fit = factor_covariance(simulate_factor_model(100, 20, rng=0).returns, n_latent=3)
        >>> parts = fit.risk_contributions(np.full(20, 0.05))
        >>> parts.by_asset.shape, parts.by_factor.shape
        ((20,), (4,))
        """
        w, given = self._active(weights, benchmark)
        by_asset, by_factor = euler_contributions(
            w, self._loadings, self._factor_cov, self._matrix.csr
        )
        assets = shown(given.labels(-1) if self._assets is None else self._assets)
        if self._assets is None and assets is not None and assets.isin(range(len(w.T))).all():
            assets = pd.RangeIndex(len(w.T))  # the weights were matched to those positions
        if assets is None:
            return RiskContributions(by_asset, by_factor)
        portfolios = shown(given.labels(0)) if w.ndim == 2 else None
        sources = pd.Index([*self._factor_names(), "residual"], tupleize_cols=False)
        return RiskContributions(
            under_labels(by_asset, assets, portfolios), under_labels(by_factor, sources, portfolios)
        )

    def solve(self, b: Data) -> LikeInput:
        """``Σ⁻¹ b`` for a vector or a (p, k) matrix, by Woodbury's identity."""
        given = unpack(b, "b")
        values = per_asset(given, "b", len(self._location), self._assets, axis=0)
        x = self._solve(values.reshape(len(values), -1)).reshape(values.shape)
        if isinstance(b, pd.Series | pd.DataFrame):
            rows = b.index if self._assets is None else shown(self._assets)
            return labelled(x, rows, b.columns if isinstance(b, pd.DataFrame) else None)
        order = given.labels(0)
        if order is not None and self._assets is not None and not is_shown(self._assets):
            return x[positions(self._assets, order, "b")]  # in b's order, having no labels
        return labelled(x, self._assets, pd.RangeIndex(len(x.T)))

    def summary(self) -> Summary:
        """A table for people: text when printed, and HTML in a notebook."""
        sizes = self.tau, self.n_latent, self.n_obs
        return summarise(self._matrix, *sizes, self._diagnostics)

    def save(self, path: str | Path) -> None:
        """Write the model, whole or not at all, as one ``.npz`` file for `load_fit`."""
        _storage.write_archive(_storage.record_of(vars(self)), path)

    def __repr__(self) -> str:
        p, r = (
            len(self._loadings),
            self._loadings.shape[1] - self._diagnostics.forecast.n_calibration,
        )
        return (
            f"FactorCovariance(n_assets={p}, n_factors={r - self.n_latent}, "
            f"n_latent={self.n_latent}, n_obs={self.n_obs}, tau={self.tau:.4g})"
        )

    @cached_property
    def _matrix(self) -> LowRankPlusSparse:
        return LowRankPlusSparse(low_rank_root(self._loadings, self._factor_cov), self._residual)

    @cached_property
    def _inverse(self) -> Woodbury | None:
        """None unless the residual is safely definite. A large fit that was made so is trusted."""
        residual = self._residual
        margin = _SAFE_MARGIN * self._matrix.variances / residual.diagonal
        is_trusted = self._diagnostics.ensure_pd and not is_held(len(residual))
        if is_trusted or (margin.max() < 1 and residual.has_margin(margin)):
            return self._matrix.inverse
        return None

    def _filled(self, centred: Floats) -> Floats:
        """Complete rows need no solve, nor a definite matrix."""
        if (incomplete := np.isnan(centred).any(axis=1)).any():
            centred[incomplete] = self._matrix.given(centred[incomplete]).filled
        return centred

    def _located(self, rows: Data, groups: Any = None) -> tuple[Rows, Floats]:
        """The rows, and the centre or centres that they are measured from."""
        columns = self._assets, len(self._location), self.dropped.index
        if groups is None:
            return read_rows(rows, *columns), self._location
        _, labels, centres = self._diagnostics.sampling
        if labels is None or centres is None:
            raise ValueError("This fit has no groups. Fit it by tuned_covariance with groups=.")
        given, codes = read_grouped_rows(rows, groups, labels, *columns)
        return given, centres[codes]

    def _active(self, weights: Holdings, benchmark: Holdings | None) -> tuple[Floats, Unpacked]:
        """The weights less the benchmark's, and the former with their labels."""
        assets = len(self._location), self._assets
        given = unpack_holdings(weights, "weights", *assets)
        try:
            w = read_holdings(given, "weights", *assets)
            if benchmark is not None:
                w = w - read_portfolio(benchmark, "benchmark", *assets)
        except UnknownAssetsError as error:
            left_out = self.dropped[self.dropped.index.isin(error.labels)]
            if left_out.empty or self._assets is None:
                raise
            reasons = ", ".join(f"{asset!r} ({why})" for asset, why in left_out.items())
            raise ValueError(f"{error} The fit left out {reasons}.") from None
        return w, given

    def _factor_names(self) -> list[Any]:
        if self._factors is not None:
            return list(self._factors)
        added = added_factor_names(self.n_latent, self._diagnostics.forecast.n_calibration)
        return [*range(len(self._factor_cov) - len(added)), *added]

    def _require_dense(self, matrices: int) -> None:
        p = len(self._location)
        advice = "Use risk, solve, loadings and sparse_residual instead"
        require_bytes(8.0 * matrices * p * p, f"A dense matrix of {p:,} columns", advice)

    def _dense(self) -> Floats:
        self._require_dense(1)
        return self._matrix.dense()

    def _solve(self, b: Floats) -> Floats:
        return self._solve_indefinite(b) if self._inverse is None else self._inverse.solve(b)

    def _solve_indefinite(self, b: Floats) -> Floats:
        self._require_dense(5)
        matrix = self._dense()
        sd = np.sqrt(np.diag(matrix))[:, None]
        eigenvalues, vectors = np.linalg.eigh(matrix / (sd * sd.T))
        if np.abs(eigenvalues).min() < 1e-13 * eigenvalues[-1]:
            raise ValueError("The covariance is singular. Fit it with ensure_pd=True.")
        return np.asarray((vectors / eigenvalues) @ (vectors.T @ (b / sd)) / sd)

    def __getstate__(self) -> dict[str, Any]:
        return _storage.record_of(vars(self))

    def __setstate__(self, record: dict[str, Any]) -> None:
        vars(self).update(_storage.fields_of(record))


def _component_names(k: int) -> pd.Index:
    return pd.Index([f"PC{number + 1}" for number in range(k)], dtype=object)


def added_factor_names(n_latent: int, n_calibration: int) -> list[str]:
    """Of the factors that follow the observed ones."""
    return [*latent_names(n_latent), *["calibration", "calibration_2"][:n_calibration]]


def load_fit(path: str | Path) -> FactorCovariance:
    """Open a file that `FactorCovariance.save` wrote. It holds no pickle, so it cannot run code.

    Examples
    --------
    >>> import tempfile
    >>> from robcovstat import factor_covariance, simulate_factor_model
    >>> fit = factor_covariance(simulate_factor_model(100, 20, rng=0).returns, n_latent=3)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.npz")
    ...     load_fit(f"{folder}/fit.npz").risk(np.ones(20)) == fit.risk(np.ones(20))
    True
    """
    return FactorCovariance(**_storage.read_archive(path))
