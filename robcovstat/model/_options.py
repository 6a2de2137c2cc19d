"""What the user chose for the three steps, checked once."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._input.options import choice, flag, number
from .._input.panel import Panel
from .._kernels.runner import Runner
from ..stages.latent import check_n_latent
from ..stages.pilots import Pilot, PilotLike, as_pilot
from ..stages.threshold import Rule, as_rule

Repairs: TypeAlias = bool | str | Collection[str]

# What ``repairs=True`` means for a sample. The rest make sense of prices only.
SAMPLE_REPAIRS = ("close factors", "nearly explained", "short history", "definiteness", "twins")
ALL_REPAIRS = (*SAMPLE_REPAIRS, "wrong price", "thin trading", "fund")


@dataclass(frozen=True)
class Options:
    pilot: Pilot
    tau: float | Literal["cv"] | None  # None is the paper's
    rule: Rule
    rule_name: str
    project: str | None
    repairs: frozenset[str]
    n_latent: int | Literal["auto"]
    shrinkage: float | Literal["auto"]

    @classmethod
    def checked(
        cls,
        panel: Panel,
        usual_repairs: tuple[str, ...],
        *,
        pilot: PilotLike,
        tau: float | str | None,
        rule: str | Rule,
        center: bool,
        project: str | None,
        repairs: Repairs,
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
        names = _checked_repairs(repairs, usual_repairs)
        return cls(
            pilot=as_pilot(pilot, center, Runner.checked(n_jobs, progress)),
            tau=_checked_tau(tau),
            rule=as_rule(rule),
            rule_name=rule if isinstance(rule, str) else "custom",
            project=project,
            repairs=names if flag(ensure_pd, "ensure_pd") else names - {"definiteness"},
            n_latent=check_n_latent(n_latent, min(p, n - r - 1) - 1),
            shrinkage=_checked_shrinkage(shrinkage),
        )


def _checked_repairs(repairs: Repairs, usual: tuple[str, ...]) -> frozenset[str]:
    if isinstance(repairs, bool | np.bool_):
        return frozenset(usual if repairs else ())
    if not isinstance(repairs, Iterable) or isinstance(repairs, dict):
        raise TypeError(f"repairs must be True or False, or names of repairs; got {repairs!r}.")
    names = [repairs] if isinstance(repairs, str) else list(repairs)
    for name in names:
        choice(name, "repairs, unless it is True or False,", ALL_REPAIRS)
    return frozenset(names)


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
