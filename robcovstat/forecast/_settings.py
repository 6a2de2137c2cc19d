"""How the forecast treats time: the user's keywords, checked and put in rows."""

import math
from dataclasses import dataclass

from .._input.options import choice, flag, integer, number
from .._input.weights import Strategy

# In rows: a month of days; and the least that leaves a variance an error under a quarter.
_DAILY_HALFLIFE, _SHORTEST_HALFLIFE = 20, 12
# Loadings and correlations need many more rows than a volatility, and change more slowly.
_MEMORY_IN_HALFLIVES = 6
# A shorter one leaves too few rows for loadings.
_SHORTEST_MEMORY = 10


@dataclass(frozen=True)
class Settings:
    """Half-lives are in rows, and None means that all rows count alike."""

    halflife: float | None  # of the volatilities
    memory: float | None  # of the loadings and the correlations
    horizon: int
    calibrate: bool | Strategy

    @classmethod
    def checked(
        cls,
        rows_a_year: float,
        halflife: float | str | None,
        memory: float | str | None,
        horizon: int,
        calibrate: bool | Strategy,
    ) -> "Settings":
        horizon = integer(horizon, "horizon", 1)
        automatic = automatic_halflife(rows_a_year, horizon)
        if not callable(calibrate):
            calibrate = flag(calibrate, "calibrate, unless it is a strategy,")
        return cls(
            _in_rows(halflife, "halflife", automatic, 0),
            _in_rows(memory, "memory", _MEMORY_IN_HALFLIVES * automatic, _SHORTEST_MEMORY),
            horizon,
            calibrate,
        )

    @property
    def recent_spans(self) -> list[int]:
        """The numbers of last rows on which a forecast may rest."""
        return (
            []
            if self.halflife is None
            else [math.ceil(k * self.halflife) + 1 for k in (0.25, 1, 4)]
        )


def asks_for_forecast(halflife: object, memory: object, horizon: int, calibrate: object) -> bool:
    """Whether any of these keywords departs from its default, under which rows have no order."""
    if not callable(calibrate):
        flag(calibrate, "calibrate, unless it is a strategy,")
    is_timed = halflife is not None or memory is not None or integer(horizon, "horizon", 1) > 1
    return is_timed or bool(calibrate)


def automatic_halflife(rows_a_year: float, horizon: int) -> float:
    """Where risk wanders, the best half-life in rows goes as the root of the rows a year."""
    runs = round(_DAILY_HALFLIFE * math.sqrt(rows_a_year / horizon / 252))
    return horizon * max(runs, _SHORTEST_HALFLIFE)


def _in_rows(given: float | str | None, name: str, automatic: float, least: float) -> float | None:
    if isinstance(given, str):
        choice(given, f"{name}, unless it is a number,", (None, "auto"))
        return automatic
    if given is None:
        return None
    rows = number(given, name, above=0, least=least, infinite=True)
    return None if rows == math.inf else rows
