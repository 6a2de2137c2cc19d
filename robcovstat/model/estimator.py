"""The estimator of Fan, Wang and Zhong."""

import math

import pandas as pd

from .._input.memory import require_memory
from .._input.messages import listing, warn
from .._input.options import choice, flag, number
from .._input.panel import as_panel
from .._input.types import Data
from ..stages._pilot import Pilot, PilotLike, make_runner
from ..stages.definite import DefiniteThresholder
from ..stages.threshold import Rule, as_rule
from .result import FactorCovariance
from .split import schur_split


def factor_covariance(
    returns: Data,
    factors: Data = None,
    *,
    pilot: PilotLike = "huber",
    tau: float | None = None,
    rule: str | Rule = "soft",
    center: bool = True,
    project: str | None = None,
    ensure_pd: bool = True,
    n_jobs: int | None = None,
    progress: bool = False,
) -> FactorCovariance:
    """Estimate the covariance of heavy-tailed returns under an approximate factor model.

    Examples
    --------
    >>> from robcovstat import simulate_factor_model
    >>> market = simulate_factor_model(200, 400, df=3, rng=0)
    >>> factor_covariance(market.returns, market.factors)
    FactorCovariance(n_assets=400, n_factors=3, n_latent=0, n_obs=200, tau=0.3462)
    """
    method, shrink = Pilot(pilot, center, make_runner(n_jobs, progress)), as_rule(rule)
    choice(project, "project", (None, "joint", "residual"))
    ensure_pd = flag(ensure_pd, "ensure_pd")
    y, f = as_panel(returns, factors, "raise")
    n, p = y.values.shape
    require_memory((n, p), "returns", 2)
    asked = 2 * math.sqrt(math.log(p) / n) if tau is None else number(tau, "tau", least=0)

    # Step 1, and the Schur complement of Step 2.
    split = schur_split(y, f, method, project, ensure_pd)

    # Step 2: threshold the residual.
    thresholder = DefiniteThresholder(split.residual, asked, shrink)
    residual, used = (
        thresholder.definite_from(asked) if ensure_pd else (thresholder.at(asked), asked)
    )
    if used > asked:
        split.notes.append(
            f"tau was raised from {asked:.4g} to {used:.4g} to keep the matrix definite."
        )
        if tau is not None:
            warn(f"{split.notes[-1]} Pass a larger tau, or ensure_pd=False.")

    # Step 3: the result adds the low-rank part back.
    names = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    details = {
        "pilot": method.name,
        "rule": rule if isinstance(rule, str) else "custom",
        "factors": listing(names) or "none",
        "ensure_pd": ensure_pd,
        "notes": split.notes,
    }
    return FactorCovariance(
        used,
        0,
        n,
        split.loadings,
        split.factor_cov,
        residual,
        split.location,
        y.columns,
        None if y.columns is None else names,
        details,
    )
