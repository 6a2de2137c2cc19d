"""What every pilot offers to the rest of the method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..._input.options import flag
from ..._input.table import Table, labelled
from ..._input.types import Floats, LikeInput
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from ..means import huber_rows
from ._pairwise import on_shared_rows


class Prepared(NamedTuple):
    """A pilot prepared on data: its matrix, tile by tile, and each column's centre."""

    entries: Entries
    location: Floats


class Moments(NamedTuple):
    """Of each column of y with the regressors x, on the column's own rows."""

    variances: Floats  # (p,)
    cross: Floats  # (p, r)
    x_cov: Floats  # (p, r, r)
    y_location: Floats  # (p,)
    x_location: Floats  # (p, r)


@dataclass(frozen=True)
class Pilot(ABC):
    """A way to estimate a covariance matrix. Only `prepare` must be written."""

    center: bool
    runner: Runner

    # Whether the pilot of combinations of columns is the same combination of its entries.
    is_linear: ClassVar[bool] = False
    # Where the factors leave more than this share of an asset's variance, the pilot's error moves
    # the residual volatility by under about a tenth.
    least_share: ClassVar[float] = 0.2
    # In robust standard deviations, the size from which it takes a cell for a wrong one. The steps
    # that read the series themselves then leave such cells out too.
    discards_beyond: ClassVar[float | None] = None
    # Whether it is a mean of products, so that scaling a row sets that row's weight.
    takes_weights: ClassVar[bool] = False
    # Whether several fits may call it at once.
    is_thread_safe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "center", flag(self.center, "center"))

    @abstractmethod
    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        """NaN marks gaps. One of the tiles' spans must begin `apart` columns before the end."""

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def location(self, z: Floats) -> Floats:
        return huber_rows(z.T)[0] if self.center else np.zeros(z.shape[1])

    def with_gaps(self, z: Floats) -> Entries:
        """Each variance from the column's own rows, and each correlation from the pair's."""
        return on_shared_rows(self.prepare(z).entries, z, rescale=True)

    def own_row_moments(self, y: Floats, x: Floats) -> Moments | None:
        """A quicker way than one `prepare` for each pattern of gaps in y, if there is one."""
        return None

    def labelled_matrix(self, z: Table) -> LikeInput:
        return labelled(self.prepare(z.values).entries.dense(), z.columns)
