"""Robust estimates of a mean."""

import math

import numpy as np

from .._input.messages import warn
from .._input.options import integer, number
from .._input.series import as_samples
from .._input.types import Data, Floats, LikeInput
from ..exceptions import ConvergenceWarning

_CATONI_STEPS = 200


def huber_mean(x: Data, alpha: Data | None = None, *, axis: int = 0) -> LikeInput:
    """The exact minimiser of Huber's loss.

    Solves ``Σ clip(xₜ − μ, −α, α) = 0``, in a few O(n) passes a series. Where the minimisers fill
    an interval, the result is its middle.

    Parameters
    ----------
    x : array, Series or DataFrame
        The observations, without NaN. Each series along `axis` is treated on its own.
    alpha : float, or one for each series, optional
        In the units of `x`: ``inf`` gives the mean and 0 the median. By default it solves
        ``Σ min((xₜ − μ)² / α², 1) = log n`` together with μ (Wang, Zheng, Zhou and Zhou). If nearly
        all values are tied that has no root, and the result is the tied value.
    axis : int
        The axis of the observations.

    Returns
    -------
    float, array or Series

    References
    ----------
    - Huber (1964), Annals of Mathematical Statistics 35, 73-101.
      https://doi.org/10.1214/aoms/1177703732
    - Wang, Zheng, Zhou and Zhou (2021), Statistica Sinica 31, 2153-2177.
      https://doi.org/10.5705/ss.202019.0045

    Examples
    --------
    >>> huber_mean([1.0, 2.0, 3.0, 4.0, 1000.0], alpha=2.0)
    3.0
    """
    samples = as_samples(x, axis)
    return samples.wrap(huber_rows(samples.rows, samples.alphas(alpha))[0])


def huber_alpha(n: int, v: float, eps: float) -> float:
    """The paper's ``α = sqrt(n v² / log(1/ε))``, at O(1) cost.

    With it, Huber's mean is within ``4 v sqrt(log(1/ε) / n)`` of the true one with probability
    ``1 − 2ε``, once ``n ≥ 8 log(1/ε)``.

    Parameters
    ----------
    n : int
        The sample size.
    v : float
        An upper bound on the standard deviation.
    eps : float
        ε, between 0 and 1: half the probability that the bound may fail.

    Returns
    -------
    float
        α, in the units of `v`.

    References
    ----------
    - Fan, Li and Wang (2017), Journal of the Royal Statistical Society, Series B 79, 247-265.
      https://doi.org/10.1111/rssb.12166
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003

    Examples
    --------
    >>> round(huber_alpha(100, 2.0, 0.05), 3)
    11.555
    """
    n, v = integer(n, "n", 1), number(v, "v", least=0, infinite=True)
    return v * math.sqrt(n / -math.log(number(eps, "eps", above=0, below=1)))


def catoni_mean(x: Data, alpha: Data | None = None, *, axis: int = 0) -> LikeInput:
    """Catoni's mean, whose influence function grows as a logarithm.

    Solves ``Σ h((xₜ − μ) / α) = 0`` with ``h(u) = sign(u) log(1 + |u| + u²/2)``, in a few O(n)
    Newton steps a series.

    Parameters
    ----------
    x : array, Series or DataFrame
        The observations, without NaN. Each series along `axis` is treated on its own.
    alpha : float, or one for each series, optional
        In the units of `x`. The default is `huber_mean`'s divided by √2, which is the ratio of the
        two theoretical choices for large n.
    axis : int
        The axis of the observations.

    Returns
    -------
    float, array or Series
        One estimate a series.

    References
    ----------
    Catoni (2012), Annales de l'Institut Henri Poincaré, Probabilités et Statistiques 48, 1148-1185.
    https://doi.org/10.1214/11-AIHP454

    Examples
    --------
    >>> round(catoni_mean([1.0, 2.0, 3.0, 4.0, 1000.0], alpha=0.5), 2)
    6.44
    """
    samples = as_samples(x, axis)
    alphas = samples.alphas(alpha)
    if alphas is None:
        alphas = huber_rows(samples.rows)[1] / math.sqrt(2)
    return samples.wrap(catoni_rows(samples.rows, alphas))


def median_of_means(x: Data, n_blocks: int | None = None, *, axis: int = 0) -> LikeInput:
    """The median of the means of consecutive blocks, at O(n) cost a series.

    Parameters
    ----------
    x : array, Series or DataFrame
        The observations, without NaN. Each series along `axis` is treated on its own.
    n_blocks : int, optional
        Blocks are those of ``np.array_split``. The default is ``⌈4.5 log(1/δ)⌉ = 14`` at δ = 0.05,
        reduced to keep ten observations a block, but not below 3.
    axis : int
        The axis of the observations.

    Returns
    -------
    float, array or Series
        One estimate a series.

    References
    ----------
    Hsu and Sabato (2016), Journal of Machine Learning Research 17(18), 1-40.

    Examples
    --------
    >>> median_of_means([1.0, 2.0, 3.0, 4.0, 5.0, 1000.0], n_blocks=3)
    3.5
    """
    samples = as_samples(x, axis)
    n = samples.rows.shape[1]
    count = default_blocks(n) if n_blocks is None else integer(n_blocks, "n_blocks", 1, n)
    return samples.wrap(block_median_rows(samples.rows, count))


def huber_rows(x: Floats, alpha: Floats | None = None) -> tuple[Floats, Floats]:
    """Each row's location, and the alpha used. NaN is skipped."""
    from .._kernels.location import locate_rows

    used = np.full(len(x), np.nan) if alpha is None else alpha.copy()
    medians = used == 0
    location = np.empty(len(x))
    locate_rows(np.require(x, requirements=["C", "W"]), used, location)
    if medians.any():
        location[medians] = np.nanmedian(x[medians], axis=1)
    return location, used


def catoni_rows(x: Floats, alpha: Floats) -> Floats:
    """Newton's method from Huber's location, with bisection whenever a step leaves the bracket."""
    mu = huber_rows(x, alpha)[0]
    low, high = x.min(axis=1), x.max(axis=1)
    active = np.flatnonzero((alpha > 0) & np.isfinite(alpha))
    for _ in range(_CATONI_STEPS):
        if not active.size:
            return mu
        here, scale = mu[active], alpha[active]
        residual = (x[active] - here[:, None]) / scale[:, None]
        size = np.minimum(np.abs(residual), 1e150)
        inner = size * (1 + size / 2)
        influence, slope = np.log1p(inner), ((1 + size) / (1 + inner)).sum(axis=1)
        score = np.copysign(influence, residual).sum(axis=1)
        low[active] = np.where(score > 0, here, low[active])
        high[active] = np.where(score < 0, here, high[active])
        step = here + scale * score / slope
        done = (np.abs(score) <= 1e-12 * influence.sum(axis=1)) | (step == here)
        inside = (low[active] < step) & (step < high[active])
        mu[active] = np.where(inside | done, step, (low[active] + high[active]) / 2)
        active = active[~done & (mu[active] != here)]
    warn("Catoni's equation was not solved to full precision. Raise alpha.", ConvergenceWarning)
    return mu


def block_median_rows(x: Floats, n_blocks: int) -> Floats:
    """Consecutive blocks, the first ones longer by one where they do not divide evenly."""
    short, longer = divmod(x.shape[1], n_blocks)
    sizes = short + (np.arange(n_blocks) < longer)
    means = np.add.reduceat(x, np.cumsum(sizes) - sizes, axis=1) / sizes
    return np.asarray(np.median(means, axis=1))


def default_blocks(n: int, n_estimates: int = 1) -> int:
    """The paper's 4.5 log(d / delta) at delta = 0.05, but short blocks bias skewed data."""
    wanted = int(np.ceil(4.5 * np.log(n_estimates / 0.05)))
    return min(wanted, max(n // 10, min(n, 3)))
