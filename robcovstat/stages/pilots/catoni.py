"""Catoni's mean of each pair's products."""

from functools import partial

from ..._input.pilot_data import as_pilot_data
from ..._input.types import Data, Floats, LikeInput
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from ._base import Pilot, Prepared


class Catoni(Pilot):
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

    The cost is O(n d²), several times `huber_cov`'s, whose parameters these are.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((2000, 2))
    >>> catoni_cov(z).diagonal().round(1)
    array([1., 1.])
    """
    pilot = Catoni(center, Runner.checked(n_jobs, progress))
    return pilot.labelled_matrix(as_pilot_data(z, nan_policy))
