"""What a fit remembers of how it was made."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from .._input.types import Floats
from ..stages.regression import count_in_live
from ._model import Model

# A factor worth a note shows in any sample of this many assets, which is all that a fit keeps.
_SAMPLED_ASSETS = 128


@dataclass(frozen=True, eq=False)
class ResidualSample:
    """Enough to tell if factors remain, which is too dear to find out before a summary asks."""

    series: Floats
    variances: Floats
    factors: Floats

    @classmethod
    def of(cls, model: Model) -> "ResidualSample":
        some = slice(None, None, -(-len(model.location) // _SAMPLED_ASSETS))
        series, factors = model.series[:, some], model.factors
        return cls(series.copy(), model.matrix.variances[some], factors)

    @cached_property
    def has_factors(self) -> bool:
        return count_in_live(self.series, self.variances, self.factors) > 0


class RepairRow(NamedTuple):
    side: str  # "returns" or "factors"
    position: int | None  # None for a repair of the whole matrix
    repair: str
    detail: str


class MixtureRow(NamedTuple):
    candidate: str
    weight: float
    loss: float  # its own, on the rows left out; NaN if it failed
    cause: str | None  # of that failure


class ForecastRecord(NamedTuple):
    """How a forecast was made. The fit of a sample has the defaults."""

    halflife: float | None = None
    memory: float | None = None
    horizon: int = 1
    calibration: float | None = None
    n_calibration: int = 0  # the factors that it added, after the latent ones
    strategy: str | None = None  # the name of the one calibrated, unless it is the default
    last_date: str | None = None
    structure: str | None = None  # "components" or "three_steps"


class SamplingRecord(NamedTuple):
    """What `groups` and `row_weights` leave with a fit. One without them has the defaults."""

    effective_rows: float | None = None
    groups: pd.Index | None = None
    group_centres: Floats | None = None  # a row for each


@dataclass(frozen=True, eq=False)
class Diagnostics:
    pilot: str
    rule: str
    factors: str  # the observed ones, in words
    periods_per_year: float | None  # None in a fit stored by a release that did not keep it
    dropped: tuple[tuple[Hashable, str], ...]  # each asset left out, and why
    pairs_kept: int
    ensure_pd: bool
    shrinkage: float
    cv_curve: dict[float, float] | None
    notes: tuple[str, ...]
    repairs: tuple[RepairRow, ...]
    remaining: bool | ResidualSample
    forecast: ForecastRecord
    sampling: SamplingRecord
    mixture: tuple[MixtureRow, ...] = ()

    @property
    def factors_remain(self) -> bool:
        return self.remaining if isinstance(self.remaining, bool) else self.remaining.has_factors
