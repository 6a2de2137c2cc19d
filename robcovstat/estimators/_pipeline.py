"""The estimator on plain arrays. Each step takes values, and returns a new one with its notes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._input.notes import ColumnsError, Note
from .._input.types import Floats
from .._matrices.sparse import SparseSymmetric
from ..model._cross_validation import held_out_losses
from ..model._diagnostics import ResidualSample
from ..model._options import Options
from ..model._overwhelmed import overwhelmed
from ..model._split import split_covariance
from ..model._thresholding import at_best_tau, at_tau, paper_tau
from ..repairs._twin_search import twin_groups
from ..repairs._twins import Twins, as_spreads
from ..risk._blending import automatic_weight, blended_residual
from ..risk._level import recent_factor_cov, recent_residual_levels
from ..stages._series import resistant_sd
from ..stages.regression import Regression, regress_assets

# A few factors on a handful of rows surprise nobody; dozens on half a year of days do.
_MANY_FACTORS, _MOST_FITTED_SHARE = 10, 0.2


@dataclass(frozen=True, eq=False)
class Model:
    """``loadings @ factor_cov @ loadings.T + residual``, with the latent factors last."""

    loadings: Floats
    factor_cov: Floats
    residual: SparseSymmetric
    location: Floats
    n_latent: int
    tau: float
    cv_curve: dict[float, float] | None
    factors_remain: bool | ResidualSample
    notes: tuple[Note, ...]
    shrinkage: float
    calibration: float | None = None  # which adds one factor, after the latent ones


def fit_model(y: Floats, f: Floats, options: Options) -> Model:
    """Fit the assets or, if some are twins, their spreads."""
    if options.n_latent is None:
        options = replace(options, n_latent=0 if f.size else "auto")
    regression, tau = _regression(y, f, options), paper_tau(*y.shape)
    twins = _twins_in(regression, options)
    if twins is None:
        return _three_steps(regression, options, tau)
    location = regression.location
    del regression  # two prepared pilots may not fit in memory
    try:
        model = _three_steps(_regression(twins.series, f, options), options, tau)
    except ColumnsError as error:
        if error.side == "returns":
            error.note = error.note.moved(twins.kept)
        raise
    return replace(
        model,
        loadings=twins.mixing @ model.loadings,
        residual=twins.restore(model.residual),
        location=location,
        notes=(*(note.moved(twins.kept) for note in model.notes), *twins.notes()),
    )


def _regression(y: Floats, f: Floats, options: Options) -> Regression:
    return regress_assets(y, f, options.pilot).without_wrong_cells(options.pilot)


def _three_steps(regression: Regression, options: Options, default_tau: float) -> Model:
    # Step 1: a robust pilot, split into factors and a residual.
    n_latent, factors_remain = _count_latent(regression, options)
    split = split_covariance(regression, n_latent, options)

    # Step 2: threshold the residual.
    if options.tau == "cv":
        sparse = at_best_tau(split, held_out_losses(split, options), options)
    else:
        sparse = at_tau(split, default_tau if options.tau is None else options.tau, options)

    # Step 3: put the low-rank part back, at today's level of risk if that is asked for.
    observed, latent, residual = split.factor_cov, np.ones(n_latent), sparse.residual
    if options.halflife is not None:
        decay = 0.5 ** (1 / options.halflife)
        observed = recent_factor_cov(regression.centred_factors, observed, decay)
        latent, level = recent_residual_levels(
            split.series, sparse.latent, residual.diagonal, decay
        )
        residual = residual.times(level)
    n, p = split.series.shape
    weight = automatic_weight(n, p) if options.shrinkage == "auto" else options.shrinkage
    if weight:
        today = sparse.latent * np.sqrt(latent)
        residual = blended_residual(split.series, len(observed), today, residual, weight)
    factor_cov = np.diag(np.r_[np.zeros(len(observed)), latent])
    factor_cov[: len(observed), : len(observed)] = observed
    return Model(
        loadings=np.hstack([split.loadings, math.sqrt(1 - weight) * sparse.latent]),
        factor_cov=factor_cov,
        residual=residual,
        location=regression.location,
        n_latent=n_latent,
        tau=sparse.tau,
        cv_curve=sparse.cv_curve,
        factors_remain=factors_remain,
        notes=split.notes + sparse.notes + _data_notes(regression, split.total, options),
        shrinkage=weight,
    )


def _count_latent(regression: Regression, options: Options) -> tuple[int, bool | ResidualSample]:
    """The number to take, and whether the residual then holds more."""
    if options.n_latent == "auto":
        return regression.count_latent(), False
    if options.rough:  # a refit's summary is never read
        return options.n_latent or 0, False
    if options.n_latent:
        return options.n_latent, regression.count_latent() > options.n_latent
    return 0, ResidualSample.of(regression)


def _twins_in(regression: Regression, options: Options) -> Twins | None:
    y, f, series = regression.returns, regression.factors, regression.series
    total = regression.variances if f.size else resistant_sd(series) ** 2
    explained = (regression.loadings @ regression.factor_cov * regression.loadings).sum(axis=1)
    shares = 1 - explained / np.maximum(total, 1e-300)
    groups = twin_groups(series, total, shares, f.shape[1], options.pilot.runner)
    distinct = len(total) - sum(len(group) - 1 for group in groups)
    # Where few distinct assets would remain, what twins share is the factors that were asked for.
    if not groups or (isinstance(options.n_latent, int) and distinct <= 2 * options.n_latent):
        return None
    return as_spreads(y, f, series, total, groups, options.pilot)


def _data_notes(regression: Regression, variances: Floats, options: Options) -> tuple[Note, ...]:
    if options.rough:  # a refit's summary is never read
        return ()
    wild = overwhelmed(regression.returns, regression.location, variances)
    return wild + _overfitting(*regression.factors.shape)


def _overfitting(n: int, r: int) -> tuple[Note, ...]:
    if r < _MANY_FACTORS or r + 1 <= _MOST_FITTED_SHARE * n:
        return ()
    text = (
        f"{r} factors on {n} rows also fit noise, so the risk of hedged portfolios is "
        f"understated: residual variances by about {(r + 1) / n:.0%}."
    )
    return (Note(text, advice="Use fewer factors, or more rows."),)
