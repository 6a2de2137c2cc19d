"""Catoni's mean of each pair's products."""

from functools import partial

from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats, LikeInput
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from ._base import Pilot, Prepared


class Catoni(Pilot):
    takes_weights = True

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        from ..._kernels.catoni import catoni_means
        from ..._kernels.entrywise import EntrywiseTiles

        means = partial(catoni_means, d=z.shape[1])
        tiles = EntrywiseTiles(z, means, self.center, self.runner, apart)
        cost = 20.0 * len(z)
        entries = Entries(tiles.spans, tiles.diagonal, tiles.tile, self.runner, cost, "Catoni")
        return Prepared(entries, tiles.location)


PILOT = Catoni


def catoni_cov(
    z: Data,
    *,
    center: bool = True,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
) -> LikeInput:
    """The `catoni_mean` of each pair's products, at `huber_cov`'s default α.

    The cost is O(n d²), several times `huber_cov`'s.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        One row an observation, and one column a variable.
    center : bool
        Subtract each column's `huber_mean` first. False takes the means to be zero.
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
    Catoni (2012), Annales de l'Institut Henri Poincaré, Probabilités et Statistiques 48, 1148-1185.
    https://doi.org/10.1214/11-AIHP454

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((2000, 2))
    >>> catoni_cov(z).diagonal().round(1)
    array([1., 1.])
    """
    pilot = Catoni(center, Runner.checked(n_jobs, progress))
    return pilot.labelled_matrix(as_pilot_data(z, nan_policy))
