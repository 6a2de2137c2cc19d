"""Step 1: entry-wise estimates of a covariance matrix."""

import numpy as np

from .._input.matrix import matching_matrix
from .._input.options import flag, integer, number
from .._input.pilot_data import as_pilot_data
from .._input.table import labelled
from .._input.types import Data
from ._pilot import Pilot, make_runner, median_of_means_matrix


def huber_cov(
    z: Data,
    alpha: Data = None,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Data:
    """The entry-wise Huber covariance, which need not be positive semidefinite.

    Entry (i, j) is the exact Huber mean of the products ``zₜᵢ zₜⱼ``. The cost is O(n d²) time and
    O(n d + d²) memory.

    Parameters
    ----------
    z : (n, d) array or DataFrame
    alpha : float or (d, d) matrix, optional
        In the units of the products. The default is ``β vᵢⱼ sqrt(n / log(d² / 0.05))``, with β =
        2.2 on the diagonal and 1.5 off it. ``vᵢⱼ`` is the standard deviation of the products of the
        columns, each first clipped at the level c that solves ``Σ min(z⁴ / c⁴, 1) = log n``.
    center : bool
        Subtract each column's `huber_mean` first. False is the paper's zero-mean form.
    nan_policy : {"raise", "pairwise"}
        "pairwise" estimates each entry from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((2000, 2))
    >>> z[0, 0] = 5000.0
    >>> huber_cov(z).diagonal().round(1)
    array([1., 1.])
    """
    table = as_pilot_data(z, nan_policy)
    center, runner = flag(center, "center"), make_runner(n_jobs, progress)
    d = table.values.shape[1]
    if np.ndim(alpha) > 0:
        alpha = matching_matrix(alpha, "alpha", table, infinite=True)
        number(alpha.min(), "alpha", least=0, infinite=True)
    elif alpha is not None:
        alpha = np.broadcast_to(number(alpha, "alpha", least=0, infinite=True), (d, d))

    from .._kernels.huber import huber_moments

    return labelled(huber_moments(table.values, alpha, center, runner)[0], table.columns)


def pilot_matrix(z: Data, pilot: Pilot, nan_policy: str) -> Data:
    table = as_pilot_data(z, nan_policy)
    return labelled(pilot.covariance(table.values), table.columns)


def sample_cov(z: Data, *, center: bool = True, nan_policy: str = "raise") -> Data:
    """The sample covariance ``Σ (zₜ − z̄)(zₜ − z̄)ᵀ / n``, at O(n d²) cost.

    Parameters
    ----------
    z, nan_policy
        As in `huber_cov`.
    center : bool
        Subtract the mean; with gaps, that of each pair's shared rows.

    Examples
    --------
    >>> sample_cov([[1.0, 2.0], [3.0, 6.0]])
    array([[1., 2.],
           [2., 4.]])
    """
    return pilot_matrix(z, Pilot("sample", center, make_runner(None, False)), nan_policy)


def catoni_cov(
    z: Data,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Data:
    """The `catoni_mean` of each pair's products, at `huber_cov`'s default α.

    The cost is O(n d²) logarithms, far more than `huber_cov`'s, whose parameters these are.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((2000, 2))
    >>> catoni_cov(z).diagonal().round(1)
    array([1., 1.])
    """
    return pilot_matrix(z, Pilot("catoni", center, make_runner(n_jobs, progress)), nan_policy)


def median_of_means_cov(
    z: Data,
    n_blocks: int | None = None,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Data:
    """The `median_of_means` of each pair's products, at O(n d²) cost.

    A thinly traded column gets its Huber variance instead: one that is mostly tied, or whose
    variance comes out under 1% of that.

    Parameters
    ----------
    n_blocks : int, optional
        The default is the paper's ``⌈4.5 log(d / 0.05)⌉``, reduced to keep ten observations a
        block, but not below 3.
    z, center, nan_policy, n_jobs, progress
        As in `huber_cov`.

    Examples
    --------
    >>> median_of_means_cov([[1.0], [-1.0], [2.0], [-2.0], [3.0], [900.0]], 3, center=False)
    array([[4.]])
    """
    table = as_pilot_data(z, nan_policy)
    if n_blocks is not None:
        n_blocks = integer(n_blocks, "n_blocks", 1, len(table.values))
    center, runner = flag(center, "center"), make_runner(n_jobs, progress)
    return labelled(median_of_means_matrix(table.values, center, runner, n_blocks), table.columns)
