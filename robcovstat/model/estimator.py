"""The estimator of Fan, Wang and Zhong, and its extensions."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.linalg

from .._input.memory import require_memory
from .._input.messages import listing, warn
from .._input.options import choice, flag, number
from .._input.panel import as_panel
from .._input.table import Table
from .._input.types import Data, Floats
from .._kernels.runner import blas_for
from ..stages._gaps import resistant_sd
from ..stages._level import recent_factor_cov, recent_residual_levels
from ..stages._pilot import Pilot, PilotLike, make_runner
from ..stages._sparse import SparseSymmetric
from ..stages._twins import Twins, as_spreads, twin_groups
from ..stages.definite import room_for
from ..stages.latent import check_n_latent, latent_names
from ..stages.regression import Regression, regress_assets
from ..stages.threshold import Rule, as_rule
from ._cross_validation import cross_validate
from ._split import Split, Splitter
from .result import FactorCovariance

# A few factors on a handful of rows surprise nobody; dozens on half a year of days do.
_MANY_FACTORS, _MOST_FITTED_SHARE = 10, 0.2


def factor_covariance(
    returns: Data,
    factors: Data = None,
    *,
    pilot: PilotLike = "huber",
    tau: float | str | None = None,
    rule: str | Rule = "soft",
    center: bool = True,
    project: str | None = None,
    ensure_pd: bool = True,
    n_latent: int | str | None = None,
    halflife: float | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> FactorCovariance:
    """Estimate the covariance of heavy-tailed returns under an approximate factor model.

    The estimate is ``Σ₁₂ Σ₂₂⁻¹ Σ₂₁ + threshold(Σ₁₁ − Σ₁₂ Σ₂₂⁻¹ Σ₂₁)``, from a robust pilot Σ of the
    returns and the factors together, at O(n p²) cost. With observed factors the defaults give the
    paper's estimator. For portfolios, add ``n_latent="auto", tau="cv", halflife=20``.

    Parameters
    ----------
    returns : (n, p) array or DataFrame
        Excess returns, if the factors are. Undated rows must be oldest first for `halflife`.
    factors : (n, r) array, Series or DataFrame, optional
        Matched to the returns by date if both are labelled, and else by position.
    pilot : {"huber", "kendall", "sample", "catoni", "median_of_means"} or callable
        A function maps an (n, d) array without NaN to a (d, d) matrix, and does its own centring.
    tau : float or "cv", optional
        The threshold on residual correlations; by default ``2 sqrt(log p / n)``. "cv" chooses it by
        cross-validation on five contiguous blocks, at O(p³) cost.
    rule : str or callable
        As in `adaptive_threshold`.
    center : bool
        False takes the means to be zero, as the paper does.
    project : {None, "joint", "residual"}
        Apply `nearest_psd` to the pilot or to the residual, before thresholding.
    ensure_pd : bool
        Threshold with `definite_threshold`. It warns if that raises a `tau` that you named.
    n_latent : int or "auto", optional
        Latent factors to take from the residual; by default 0 with factors and "auto" without.
    halflife : float, optional
        In rows. The factors' covariance and the residuals' overall level follow recent data, while
        loadings and residual correlations use all rows.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each asset from its own rows, of which it needs 20 more than there are
        factors (or half of a short window), and each residual correlation from the pair's.
    n_jobs, progress
        As in `huber_cov`.

    Returns
    -------
    FactorCovariance

    Examples
    --------
    >>> from robcovstat import simulate_factor_model
    >>> market = simulate_factor_model(200, 400, df=3, rng=0)
    >>> factor_covariance(market.returns, market.factors)
    FactorCovariance(n_assets=400, n_factors=3, n_latent=0, n_obs=200, tau=0.3462)
    >>> factor_covariance(market.returns).n_latent
    3
    """
    method, shrink = Pilot(pilot, center, make_runner(n_jobs, progress)), as_rule(rule)
    splitter = Splitter(method, project)
    flag(ensure_pd, "ensure_pd")
    _check_tuning(tau, project, halflife)
    y, f = as_panel(returns, factors, nan_policy)
    (n, p), r = y.values.shape, f.values.shape[1]
    if n_latent is None:
        n_latent = 0 if r else "auto"
    check_n_latent(n_latent, min(p, n - r - 1) - 1)
    gaps = nan_policy == "pairwise" and bool(np.isnan(y.values).any())
    as_in_paper = n_latent == 0 and halflife is None and not gaps
    if gaps or tau == "cv":
        require_memory((n, p), "returns", 10)

    with blas_for(p):
        # Step 1: a robust pilot, split into factors and a residual.
        first = regress_assets(y, f, method)
        total = first.variances if r else resistant_sd(first.series) ** 2
        twins = _twins(y, f, first, total, n_latent, method)
        z, fit = y, first
        if twins is not None:
            labels = pd.RangeIndex(p) if y.columns is None else y.columns
            z = replace(y, values=twins.series, columns=labels[twins.kept])
            fit = regress_assets(z, f, method)
        if as_in_paper:
            split = splitter.by_schur(z, f, fit)
        else:
            split = splitter.by_series(z, f, fit, n_latent)

        # Step 2: threshold the residual.
        curve = cross_validate(split, splitter, shrink) if tau == "cv" else None
        residual, used = _threshold(split, tau, curve, shrink, ensure_pd, z, p)

        # Step 3: put the low-rank part back, at today's level of risk if that is asked for.
        k = split.latent.shape[1]
        factor_cov = scipy.linalg.block_diag(split.factor_cov, np.eye(k)) if k else split.factor_cov
        if halflife is not None:
            factor_cov, residual = _recent(
                split, f.values - method.location(f.values), residual, halflife
            )

    loadings, names = np.hstack([split.loadings, split.latent]), _factor_names(y, f, k)
    if twins is not None:
        loadings, residual = twins.mixing @ loadings, twins.restore(residual, total)
        split.notes += [
            f"{y.names(group)} are nearly one series, so they were fitted through their spreads."
            for group in twins.groups
        ]
    if r >= _MANY_FACTORS and r + 1 > _MOST_FITTED_SHARE * n:
        split.notes.append(
            f"{r} factors on {n} rows also fit noise, so the risk of hedged portfolios is "
            f"understated: residual variances by about {(r + 1) / n:.0%}."
        )
        warn(f"{split.notes[-1]} Use fewer factors, or more rows.")
    details = {
        "pilot": method.name,
        "rule": rule if isinstance(rule, str) else "custom",
        "factors": (r if f.columns is None else listing(f.columns)) or "none",
        "halflife": None if halflife is None else float(halflife),
        "cv_curve": curve,
        "ensure_pd": bool(ensure_pd),
        "notes": split.notes,
        "factors_remain": split.factors_remain,
    }
    return FactorCovariance(
        used, k, n, loadings, factor_cov, residual, first.location, y.columns, names, details
    )


def _twins(
    y: Table, f: Table, fit: Regression, total: Floats, n_latent: int | str, pilot: Pilot
) -> Twins | None:
    groups = twin_groups(fit.series, total, f.values.shape[1])
    distinct = len(total) - sum(len(group) - 1 for group in groups)
    # Where few distinct assets would remain, what twins share is the factors that were asked for.
    if not groups or (not isinstance(n_latent, str) and distinct <= 2 * n_latent):
        return None
    return as_spreads(y.values, f.values, fit.series, total, groups, pilot)


def _check_tuning(tau: float | str | None, project: str | None, halflife: float | None) -> None:
    choice(project, "project", (None, "joint", "residual"))
    if isinstance(tau, str):
        choice(tau, "tau, unless it is a number,", (None, "cv"))
    elif tau is not None:
        number(tau, "tau", least=0)
    if halflife is not None:
        number(halflife, "halflife", above=0, infinite=True)


def _threshold(
    split: Split,
    tau: float | str | None,
    curve: dict[float, float] | None,
    rule: Rule,
    ensure_pd: bool,
    y: Table,
    p: int,
) -> tuple[SparseSymmetric, float]:
    n = len(y.values)
    if curve is not None:
        asked = min(curve, key=curve.__getitem__, default=1.0)
    else:
        asked = 2 * math.sqrt(math.log(p) / n) if tau is None else float(tau)
    thresholder = split.thresholder(asked, rule, n)
    if not ensure_pd:
        return thresholder.at(asked), asked
    mended = thresholder.definite_from(asked, room_for(split.series(), split.latent))
    residual, used = mended.matrix, mended.tau
    split.latent = split.latent * math.sqrt(1 - mended.lent)
    if mended.damped is not None:
        split.notes.append(
            f"other assets all but reproduce {y.names(mended.damped)}, so correlations there were "
            "shrunk for a definite matrix. That overstates the risk of hedges among them."
        )
    if used > asked:
        split.notes.append(f"tau was raised from {asked:.4g} to {used:.4g} for a definite matrix.")
        if tau is not None and curve is None:
            warn(f"{split.notes[-1]} Pass a larger tau, or ensure_pd=False.")
    return residual, used


def _recent(
    split: Split, centred_factors: Floats, residual: SparseSymmetric, halflife: float
) -> tuple[Floats, SparseSymmetric]:
    decay = 0.5 ** (1 / halflife)
    observed = recent_factor_cov(centred_factors, split.factor_cov, decay)
    latent, level = recent_residual_levels(split.series(), split.latent, residual.diagonal, decay)
    scaled = replace(residual, diagonal=level * residual.diagonal, values=level * residual.values)
    return scipy.linalg.block_diag(observed, np.diag(latent)), scaled


def _factor_names(y: Table, f: Table, n_latent: int) -> pd.Index | None:
    if y.columns is None:
        return None
    observed = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    return (
        pd.Index([*observed, *latent_names(n_latent)], tupleize_cols=False)
        if n_latent
        else observed
    )
