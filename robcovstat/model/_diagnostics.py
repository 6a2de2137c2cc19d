"""What a fit remembers of how it was made."""

from dataclasses import dataclass
from functools import cached_property

from .._input.types import Floats
from ..stages._counting import count_from_series
from ..stages._series import live_columns
from ..stages.regression import Regression

# A factor worth a note shows in any sample of this many assets, which is all that a fit keeps.
_SAMPLED_ASSETS = 128


@dataclass(frozen=True, eq=False)
class ResidualSample:
    """Enough to tell if factors remain, which is too dear to find out before a summary asks."""

    series: Floats
    variances: Floats
    factors: Floats

    @classmethod
    def of(cls, regression: Regression) -> "ResidualSample":
        some = slice(None, None, -(-len(regression.variances) // _SAMPLED_ASSETS))
        parts = regression.series[:, some], regression.variances[some], regression.centred_factors
        return cls(*(part.copy() for part in parts))

    @cached_property
    def has_factors(self) -> bool:
        live = live_columns(self.series, self.variances)
        return count_from_series(self.series[:, live], self.factors) > 0


@dataclass(frozen=True, eq=False)
class Diagnostics:
    pilot: str
    rule: str
    factors: str  # the observed ones, in words
    halflife: float | None
    ensure_pd: bool
    shrinkage: float
    calibration: float | None
    cv_curve: dict[float, float] | None
    notes: tuple[str, ...]
    remaining: bool | ResidualSample

    @property
    def factors_remain(self) -> bool:
        return self.remaining if isinstance(self.remaining, bool) else self.remaining.has_factors
