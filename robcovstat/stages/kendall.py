"""Step 1 for elliptical data: Kendall's tau, and the covariance built on it."""

from .._input.options import choice
from .._input.pilot_data import as_pilot_data
from .._input.table import labelled
from .._input.types import Data
from ._pilot import Pilot, make_runner, sine_of_tau
from .pilots import pilot_matrix


def kendall_tau(
    z: Data,
    *,
    variant: str = "b",
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Data:
    """Kendall's rank correlation between all columns, with ones on the diagonal.

    The numerator is ``Σ_{s<t} sign(zₛᵢ − zₜᵢ) sign(zₛⱼ − zₜⱼ)``. Each pair of columns costs
    O(n² / 64) on short series and O(n log n) on long ones.

    Parameters
    ----------
    variant : {"b", "a"}
        "b", as in R and SciPy, divides by the geometric mean of the two numbers of untied pairs.
        "a", as in the paper, divides by ``n (n − 1) / 2``. They are equal without ties.
    z, nan_policy, n_jobs, progress
        As in `huber_cov`.

    Examples
    --------
    >>> float(kendall_tau([[1, 1], [2, 3], [3, 2], [4, 4], [5, 5]])[0, 1])
    0.8
    """
    choice(variant, "variant", ("a", "b"))
    table, runner = as_pilot_data(z, nan_policy), make_runner(n_jobs, progress)

    from .._kernels.kendall import kendall_matrix

    return labelled(kendall_matrix(table.values, variant, runner), table.columns)


def kendall_corr(
    z: Data, *, nan_policy: str = "raise", n_jobs: int | None = None, progress: bool = False
) -> Data:
    """``sin(π τ / 2)`` of `kendall_tau`, at the same cost and with the same parameters.

    It estimates Pearson's correlation on elliptical data only, and need not be positive
    semidefinite.

    Examples
    --------
    >>> float(kendall_corr([[1, 1], [2, 3], [3, 2], [4, 4]])[0, 1].round(3))
    0.866
    """
    table = as_pilot_data(z, nan_policy)
    return labelled(sine_of_tau(table.values, "b", make_runner(n_jobs, progress)), table.columns)


def kendall_cov(
    z: Data,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Data:
    """``D R D``, with R from `kendall_corr` and D² the diagonal of `huber_cov`.

    The cost is that of `kendall_tau`, and the parameters are those of `huber_cov`.

    Examples
    --------
    >>> import numpy as np
    >>> z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 1], [1, 4]], size=5000)
    >>> kendall_cov(z).round()
    array([[1., 1.],
           [1., 4.]])
    """
    return pilot_matrix(z, Pilot("kendall", center, make_runner(n_jobs, progress)), nan_policy)
