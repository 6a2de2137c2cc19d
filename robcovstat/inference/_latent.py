"""Latent factors as regressors, and their share of a contrast, which only many columns can tell.

Only this step resists extreme values. It yields a few series that all columns share, and each
column is then fitted to them whole.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._input.guards import TINY
from .._input.messages import warn
from .._input.types import Floats, Mask
from ..stages._cells import MEDIAN_SIZE
from ..stages._counting import count_from_eigengaps, count_from_series, fullest_block
from ..stages._least_squares import (
    ROUNDING,
    LeastSquares,
    factor_scores,
    huber_regression,
    huber_residuals,
)
from ..stages._long_run import long_run, mean_inflation
from ..stages._series import resistant_sd, row_quantiles, varies_enough, winsorised
from ..stages.latent import leading_of_series
from ._contrasts import Contrast, contrast
from ._dependence import allowance
from ._design import Design
from ._tails import with_pooled_tails

# In standard errors: Huber's constant for 95% efficiency, and Tukey's for 85%, at which a mean that
# the test can find has next to no pull.
_HUBER, _TUKEY = 1.345, 3.44
_STEPS = 20
# As a share of the median column's noise. One with far less would become a factor by itself.
_LEAST_NOISE = 0.5
# Onatski's rule reads the noise from five eigenvalues beyond the factors.
_LEAST_RANK = 12
# The statistics scatter this widely about the factors when a difference is in most columns.
_CROWDED = 1.4
# A confounder must then be this unlikely by chance, since taking it out can erase real differences.
_CHANCE = 1e-3
# With fewer, a factor's values on the incomplete rows are much noisier than on the others.
_COLUMNS_A_FACTOR = 8


def adjusted_contrast(
    design: Design, null: Floats, n_latent: int | Literal["auto"], most: int
) -> tuple[Contrast, int]:
    """The contrast less what the latent factors add to it, and their number."""
    y, known, target, group = design.y.values, design.fit, design.target, design.group
    latent = _latent_factors(design, n_latent, most) if n_latent else y[:, :0]
    if not (count := latent.shape[1]):
        return _pooled_contrast(design, known, target), 0
    seen = np.median(known.present.sum(axis=1))
    if seen < min(_COLUMNS_A_FACTOR * count, 0.75 * y.shape[1]):
        warn(
            f"Most rows have only {seen:.0f} of the columns, too few for n_latent={count}, "
            "so the p-values may be too small. Pass n_latent=0."
        )
    fit = LeastSquares(np.column_stack([known.design, latent]), known.present)
    first = contrast(y, fit, np.r_[target, np.zeros(count)], group)
    if design.dependence:
        first = first.allowing(
            long_run(first.influence, known.present.sum(axis=0), group.max() + 1)
        )
    loadings = fit.coefficients(y)[:, -count:]
    live = first.stderr > ROUNDING * (np.fmax.reduce(y) - np.fmin.reduce(y))
    live |= not live.any()
    # Weights by precision favour the columns that lack their tail. This term undoes their bias.
    excess = first.estimate - null + first.skewness * first.stderr
    share, covariance, scatter = _share(excess[live], loadings[live], first.stderr[live])
    if (
        design.labels
        and n_latent == "auto"
        and _may_be_the_difference(share, scatter, first, known, target)
    ):
        warn(
            "So many columns differ between the groups that latent factors cannot be told from the "
            "difference, and none is taken out. Pass known batches as covariates, or set n_latent."
        )
        return _pooled_contrast(design, known, target), 0
    final = _pooled_contrast(design, fit, np.r_[target, -share])
    added = np.einsum("ia,ab,ib->i", loadings, covariance, loadings)
    stderr, skewness = np.sqrt(final.stderr**2 + added), final.skewness
    # Factors can fit a few events by chance. Such a column is then no surer than it is alone.
    if (rare := ~varies_enough(y)).any():
        alone = contrast(y, known, target, group).allowing(final.long_run)
        stderr = np.where(rare, np.maximum(stderr, alone.stderr), stderr)
        skewness = np.where(rare, alone.skewness, skewness)
    return replace(final, stderr=stderr, skewness=skewness), count


def _pooled_contrast(design: Design, fit: LeastSquares, target: Floats) -> Contrast:
    """Two groups may have unlike tails, and that is part of their difference."""
    y, group = design.y.values, design.group
    y, inflation = (y, np.ones(y.shape[1])) if design.labels else with_pooled_tails(y, fit)
    found, counts = contrast(y, fit, target, group), fit.present.sum(axis=0)
    found = found.allowing(allowance(design.dependence, found.influence, counts, group.max() + 1))
    return replace(found, stderr=found.stderr * inflation)


def _may_be_the_difference(
    share: Floats, scatter: float, first: Contrast, known: LeastSquares, target: Floats
) -> bool:
    """Whether the factors seem to differ by group no more than a wide real difference would make.

    Columns that vary together also differ together, so such a difference lies along the loadings
    as far as it scatters about them. A confounded batch lies along them alone.
    """
    from scipy.special import chdtrc, stdtrit

    imbalance = share @ share / np.median((known.weights(target) ** 2).sum(axis=0))
    # With no real difference, the scatter comes from Student's law and the loadings' error.
    usual = (
        stdtrit(np.median(first.df), 0.75)
        / MEDIAN_SIZE
        * np.sqrt(1 + imbalance / len(known.design))
    )
    return bool(scatter > _CROWDED * usual and chdtrc(len(share), imbalance / scatter**2) > _CHANCE)


def _latent_factors(given: Design, n_latent: int | Literal["auto"], most: int) -> Floats:
    """The standardised values, (n, k), of the factors in what the design leaves."""
    y, fit = given.y.values, given.fit
    centred = y - row_quantiles(y.T, 0.5)
    series = huber_residuals(centred, fit)
    sd = resistant_sd(series)
    live = sd > ROUNDING * resistant_sd(centred)
    if live.sum() < 2:
        return y[:, :0]
    series = series[:, live] / sd[live]
    present, design, bounded = fit.present[:, live], fit.design, winsorised(series)
    # With no row above the median size, an extreme one cannot pass for a component.
    sizes = np.linalg.norm(bounded, axis=1, keepdims=True) + TINY
    bounded *= np.minimum(np.median(sizes) / sizes, 1)
    if n_latent == "auto":
        # Strong factors hide a weak one from the first count, and a confounded batch is weak.
        inflation = mean_inflation(series) if given.dependence else 1
        by_eigengap = _count_by_eigengap(bounded, present, min(most, round(len(y) / inflation)))
        n_latent = max(count_from_series(series, design[:, 1:], inflation), by_eigengap)
    if (count := min(n_latent, most, series.shape[1] - 1)) <= 0:
        return y[:, :0]
    vectors = leading_of_series(bounded, count)
    # Missing cells shrink a column's entries in the components by the root of its share of the
    # rows.
    scores = factor_scores(series, vectors / np.sqrt(present.mean(axis=0))[:, None])

    # Each column then weighs by its own noise, which makes the factors' values more exact.
    again = LeastSquares(np.column_stack([design, scores / scores.std(axis=0)]), present)
    left = huber_residuals(series, again)
    noise = resistant_sd(left)
    noise = np.maximum(noise, _LEAST_NOISE * np.median(noise) + ROUNDING)
    known, loadings = np.hsplit(again.coefficients(series - left), [-count])
    scores = factor_scores((series - design @ known.T) / noise, loadings / noise[:, None])
    return np.asarray((scores - scores.mean(axis=0)) / scores.std(axis=0))


def _count_by_eigengap(bounded: Floats, present: Mask, most: int) -> int:
    rows, columns = fullest_block(present)
    u = bounded[np.ix_(rows, columns)]
    if (rank := min(*u.shape, most)) < _LEAST_RANK:
        return 0
    gram = u @ u.T if len(u) < u.shape[1] else u.T @ u
    return count_from_eigengaps(np.asarray(np.linalg.eigvalsh(gram), dtype=float), rank)


def _share(excess: Floats, loadings: Floats, stderr: Floats) -> tuple[Floats, Floats, float]:
    """The factors' mean, or its difference between the groups; its covariance; the scatter left.

    It is the regression of the columns' contrasts on their loadings, in which those that are not
    null are outliers. Huber's weights give the start, and Tukey's then leave the outliers no pull.
    """
    x, y = loadings / stderr[:, None], (excess / stderr)[:, None]
    fit = LeastSquares(x, np.ones(y.shape, dtype=bool))
    start = huber_regression(y, fit, _huber_psi, steps=_STEPS)
    share = huber_regression(y, fit, lambda left: left * _tukey_weights(left), start, _STEPS)
    left = y - x @ share.T
    inverse = np.linalg.pinv((x * _tukey_weights(left)).T @ x, hermitian=True)
    return share[0], np.asarray(inverse, dtype=np.float64), _scatter(left)


def _scatter(left: Floats) -> float:
    """The scaled median size of the residuals that are no outliers, and at least 1."""
    size, scatter = np.abs(left), np.inf
    for _ in range(_STEPS):
        before, scatter = scatter, max(np.median(size[size < _TUKEY * scatter]) / MEDIAN_SIZE, 1.0)
        if scatter == before:
            break
    return float(scatter)


def _huber_psi(left: Floats) -> Floats:
    limit = _HUBER * _scatter(left)
    return left.clip(-limit, limit)


def _tukey_weights(left: Floats) -> Floats:
    return np.asarray(np.maximum(1 - (left / (_TUKEY * _scatter(left))) ** 2, 0) ** 2)
