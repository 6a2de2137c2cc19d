"""What every pilot offers to the rest of the method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..._input.messages import warn
from ..._input.notes import Note
from ..._input.options import flag
from ..._input.table import Table, labelled
from ..._input.types import Floats, LikeInput
from ..._kernels.runner import Runner
from ..._matrices.entries import Entries
from .._cells import median_and_scale
from ..means import huber_rows
from ._pairwise import on_shared_rows

# In robust standard deviations. One normal value in 16,000 lies further out.
_EXTREME = 4.0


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
    # Where the factors leave more than this share of a column's variance, the pilot's error moves
    # the residual's standard deviation by under about a tenth.
    least_share: ClassVar[float] = 0.2
    # Whether its centres may come from the whole table, and not each from its own column.
    may_give_location: ClassVar[bool] = False
    # Whether it withstands a fixed share of extreme rows. No repair may then be moved by those.
    resists_a_share: ClassVar[bool] = False
    # In robust standard deviations, the size from which it takes a cell for a wrong one.
    discards_beyond: ClassVar[float | None] = None
    # Whether it is a mean of products, so that scaling a row sets that row's weight.
    takes_weights: ClassVar[bool] = False
    # Whether its correlation of a pair with missing values is already that of the rows which they
    # share.
    has_own_scale: ClassVar[bool] = False
    # Whether several fits may call it at once.
    is_thread_safe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "center", flag(self.center, "center"))

    @abstractmethod
    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        """NaN marks a missing value. One tile must begin `apart` columns before the end."""

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def location(self, z: Floats) -> Floats:
        """Each column's centre: by default its Huber mean."""
        return huber_rows(z.T)[0] if self.center else np.zeros(z.shape[1])

    def with_gaps(self, z: Floats) -> Prepared:
        """Each variance from the column's own rows, and each correlation from the pair's."""
        entries, location = self.prepare(z)
        return Prepared(on_shared_rows(entries, z, rescale=not self.has_own_scale), location)

    def without_discarded(self, z: Floats) -> Floats:
        """For the steps that read the rows themselves: each extreme cell as its column's median."""
        if not self.resists_a_share or not z.size:
            return z
        median, scale = median_and_scale(z)
        return np.where(np.abs(z - median) > _EXTREME * scale, median, z)

    def notes(self, z: Floats) -> tuple[Note, ...]:
        """What the user should know of this pilot on these data."""
        return ()

    def own_row_moments(self, y: Floats, x: Floats) -> Moments | None:
        """A quicker way than one `prepare` for each pattern of missing values in y, if any."""
        return None

    def warn_about(self, z: Table) -> None:
        for note in self.notes(z.values):
            warn(f"{note.worded(z, z)} {note.advice}")

    def labelled_matrix(self, z: Table) -> LikeInput:
        self.warn_about(z)
        return labelled(self.prepare(z.values).entries.dense(), z.columns)
