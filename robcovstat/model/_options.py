"""The options of `factor_covariance`, checked once."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._input.notes import Note
from .._input.options import choice, flag, integer, number
from .._input.types import Integers, Mask
from .._kernels.runner import Runner
from ..stages.latent import check_n_latent
from ..stages.pilots import Pilot, PilotLike, as_pilot
from ..stages.threshold import Rule, as_rule
from ._rows import Rows

_EQUAL_ROWS = Rows()
# A shorter one leaves too few rows for loadings.
_SHORTEST_MEMORY = 10


@dataclass(frozen=True)
class Options:
    pilot: Pilot
    tau: float | Literal["cv"] | None  # None is the paper's
    rule: Rule
    rule_name: str
    project: str | None
    repairs: bool
    ensure_pd: bool  # one of the repairs
    n_latent: int | Literal["auto"]
    halflife: float | None
    shrinkage: float | Literal["auto"]
    calibrate: bool
    memory: float | None
    horizon: int
    rows: Rows = _EQUAL_ROWS  # which those two set, for the rows at hand
    by_series: bool = False  # even where the Schur complement could be taken
    rough: bool = False  # for tuning, where five digits are plenty
    suspects: Mask | Literal[True] = True  # the assets in which repairs need look for a fault

    def after(self, notes: tuple[Note, ...], p: int, used: Mask | Integers) -> "Options":
        """For a refit of the `used` assets, which repairs only those that mattered to the whole."""
        suspects = np.zeros(p, dtype=bool)
        for note in notes:
            if note.repair and note.side == "returns" and not note.minor:
                suspects[note.columns] = True
        return replace(self, repairs=any(note.repair for note in notes), suspects=suspects[used])

    @classmethod
    def checked(
        cls,
        *,
        pilot: PilotLike,
        tau: float | str | None,
        rule: str | Rule,
        center: bool,
        project: str | None,
        repairs: bool,
        ensure_pd: bool,
        n_latent: int | str,
        halflife: float | None,
        shrinkage: float | str,
        calibrate: object,
        memory: float | None,
        horizon: int,
        n_jobs: int | None,
        progress: bool,
    ) -> "Options":
        choice(project, "project", (None, "joint", "residual"))
        if not callable(calibrate):
            flag(calibrate, "calibrate, unless it is a strategy,")
        if calibrate and not flag(ensure_pd, "ensure_pd"):
            raise ValueError("calibrate=True needs a definite matrix. Leave out ensure_pd=False.")
        return cls(
            pilot=as_pilot(pilot, center, Runner.checked(n_jobs, progress)),
            tau=_checked_tau(tau),
            rule=as_rule(rule),
            rule_name=rule if isinstance(rule, str) else "custom",
            project=project,
            repairs=flag(repairs, "repairs"),
            ensure_pd=flag(ensure_pd, "ensure_pd") and bool(repairs),
            n_latent=check_n_latent(n_latent),
            halflife=_checked_halflife(halflife, "halflife"),
            shrinkage=_checked_shrinkage(shrinkage),
            calibrate=bool(calibrate),
            memory=_checked_halflife(memory, "memory", least=_SHORTEST_MEMORY),
            horizon=integer(horizon, "horizon", 1),
        )


def _checked_halflife(rows: float | None, name: str, least: float = 0) -> float | None:
    if rows is None:
        return None
    rows = number(rows, name, above=0, least=least, infinite=True)
    return None if rows == math.inf else rows


def _checked_tau(tau: float | str | None) -> float | Literal["cv"] | None:
    if isinstance(tau, str):
        choice(tau, "tau, unless it is a number,", (None, "cv"))
        return "cv"
    return None if tau is None else number(tau, "tau", least=0)


def _checked_shrinkage(weight: float | str) -> float | Literal["auto"]:
    if isinstance(weight, str):
        choice(weight, "shrinkage, unless it is a number,", ("auto",))
        return "auto"
    if number(weight, "shrinkage", least=0) > 1:
        raise ValueError(f"shrinkage must be at most 1; got {weight:g}.")
    return float(weight)
