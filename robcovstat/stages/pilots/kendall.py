"""For elliptical data: Kendall's tau, and the covariance built on it."""

import numpy as np

from ..._input.notes import Note
from ..._input.options import choice
from ..._input.pilot_data import as_pilot_data
from ..._input.table import labelled
from ..._input.types import Data, Floats, LikeInput
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from ._base import Pilot, Prepared

# With this share of pairs tied, as on a seven-point scale, correlations are about a sixth too high.
_HEAVY_TIES = 0.15
_TIES = "{} have so many ties that Kendall's tau can overstate their correlations."
_TIES_ADVICE = 'Use Huber\'s estimate, pilot="huber", for such columns.'


def _tau(z: Floats, variant: str, runner: Runner, apart: int = 0) -> Entries:
    from ..._kernels.kendall import KendallTiles

    tiles = KendallTiles(z, variant, runner, apart)
    return Entries(tiles.spans, np.ones(z.shape[1]), tiles.tile, runner, 8 * tiles.cost, "Kendall")


def _correlations(z: Floats, runner: Runner, apart: int = 0) -> Entries:
    tau = _tau(z, "b", runner, apart)
    return tau.changed(lambda _rows, _columns, tile: np.sin(tile * (np.pi / 2)), tau.diagonal)


class Kendall(Pilot):
    has_own_scale = resists_a_share = True

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        from ..._kernels.huber import huber_variances

        sd = np.sqrt(huber_variances(z, self.center, self.runner))
        return Prepared(_correlations(z, self.runner, apart).scaled(sd), self.location(z))

    def notes(self, z: Floats) -> tuple[Note, ...]:
        tied = np.flatnonzero(_tied_share(z) > _HEAVY_TIES)
        return (Note(_TIES, tied, advice=_TIES_ADVICE),) if tied.size and z.shape[1] > 1 else ()


def _tied_share(z: Floats) -> Floats:
    """Of the pairs of rows in each column. In sorted order, a value ties with the run before it."""
    ordered, places = np.sort(z.T), np.arange(1, len(z))
    starts = np.maximum.accumulate(np.where(ordered[:, 1:] != ordered[:, :-1], places, 0), axis=1)
    counts = (~np.isnan(z)).sum(axis=0)
    return np.asarray((places - starts).sum(axis=1) / np.maximum(counts * (counts - 1) / 2, 1))


PILOT = Kendall


def kendall_tau(
    z: Data,
    *,
    variant: str = "b",
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> LikeInput:
    """Kendall's rank correlation between all columns, with ones on the diagonal.

    The numerator is ``Σ_{s<t} sign(zₛᵢ − zₜᵢ) sign(zₛⱼ − zₜⱼ)``. Each pair of columns costs
    O(n² / 64) on short series and O(n log n) on long ones.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    variant : {"b", "a"}
        "b", as in R and SciPy, divides by the geometric mean of the two numbers of untied pairs.
        "a", as in the paper, divides by ``n (n − 1) / 2``. They are equal without ties.
    nan_policy : {"raise", "pairwise"}
        Whether NaN is an error, or each entry comes from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame
        The rank correlations, labelled as the columns of `z` are.

    References
    ----------
    - Kendall (1938), Biometrika 30, 81-93. https://doi.org/10.1093/biomet/30.1-2.81
    - Kendall (1945), Biometrika 33, 239-251. https://doi.org/10.1093/biomet/33.3.239

    Examples
    --------
    >>> float(kendall_tau([[1, 1], [2, 3], [3, 2], [4, 4], [5, 5]])[0, 1])
    0.8
    """
    choice(variant, "variant", ("a", "b"))
    table, runner = as_pilot_data(z, nan_policy), Runner.checked(n_jobs, progress)
    return labelled(_tau(table.values, variant, runner).dense(), table.columns)


def kendall_corr(
    z: Data, *, nan_policy: str = "raise", n_jobs: int | None = None, progress: bool = False
) -> LikeInput:
    """``sin(π τ / 2)`` of `kendall_tau`, at the same cost.

    It estimates Pearson's correlation on elliptical data only, and need not be positive
    semidefinite.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    nan_policy : {"raise", "pairwise"}
        Whether NaN is an error, or each entry comes from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame
        The correlations, labelled as the columns of `z` are.

    References
    ----------
    Lindskog, McNeil and Schmock (2003), in Credit Risk: Measurement, Evaluation and Management,
    149-156.

    Examples
    --------
    >>> float(kendall_corr([[1, 1], [2, 3], [3, 2], [4, 4]])[0, 1].round(3))
    0.866
    """
    table, runner = as_pilot_data(z, nan_policy), Runner.checked(n_jobs, progress)
    Kendall(False, runner).warn_about(table)
    return labelled(_correlations(table.values, runner).dense(), table.columns)


def kendall_cov(
    z: Data,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> LikeInput:
    """``D R D``, with R from `kendall_corr` and D² the diagonal of `huber_cov`.

    The cost is that of `kendall_tau`.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    center : bool
        Take the variances about each column's `huber_mean`, or else about zero. The correlations do
        not depend on it.
    nan_policy : {"raise", "pairwise"}
        Whether NaN is an error, or each entry comes from the rows that both columns have.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    (d, d) array or DataFrame
        The covariance, labelled as the columns of `z` are.

    References
    ----------
    - Fan, Wang and Zhong (2019), Journal of Econometrics 208, 5-22.
      https://doi.org/10.1016/j.jeconom.2018.09.003
    - Lindskog, McNeil and Schmock (2003), in Credit Risk: Measurement, Evaluation and Management,
      149-156.

    Examples
    --------
    >>> import numpy as np
    >>> z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 1], [1, 4]], size=5000)
    >>> kendall_cov(z).round()
    array([[1., 1.],
           [1., 4.]])
    """
    pilot = Kendall(center, Runner.checked(n_jobs, progress))
    return pilot.labelled_matrix(as_pilot_data(z, nan_policy))
