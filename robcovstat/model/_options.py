"""The options of `factor_covariance`, checked once."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._input.notes import Note
from .._input.options import choice, flag, number
from .._input.panel import Panel
from .._input.types import Integers, Mask
from .._kernels.runner import Runner
from ..stages.latent import check_n_latent
from ..stages.pilots import Pilot, PilotLike, as_pilot
from ..stages.threshold import Rule, as_rule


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
    shrinkage: float | Literal["auto"]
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
        panel: Panel,
        *,
        pilot: PilotLike,
        tau: float | str | None,
        rule: str | Rule,
        center: bool,
        project: str | None,
        repairs: bool,
        ensure_pd: bool,
        n_latent: int | str | None,
        shrinkage: float | str,
        n_jobs: int | None,
        progress: bool,
    ) -> "Options":
        choice(project, "project", (None, "joint", "residual"))
        (n, p), r = panel.returns.values.shape, panel.factors.values.shape[1]
        if n_latent is None:
            n_latent = 0 if r else "auto"
        return cls(
            pilot=as_pilot(pilot, center, Runner.checked(n_jobs, progress)),
            tau=_checked_tau(tau),
            rule=as_rule(rule),
            rule_name=rule if isinstance(rule, str) else "custom",
            project=project,
            repairs=flag(repairs, "repairs"),
            ensure_pd=flag(ensure_pd, "ensure_pd") and bool(repairs),
            n_latent=check_n_latent(n_latent, min(p, n - r - 1) - 1),
            shrinkage=_checked_shrinkage(shrinkage),
        )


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
