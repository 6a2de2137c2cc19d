"""A fit described for people."""

import html
import textwrap
from collections import Counter
from collections.abc import Mapping

import numpy as np

from .._input.messages import listing
from .._matrices.low_rank import LowRankPlusSparse
from ._diagnostics import Diagnostics, ForecastRecord

_ENDING, _MOST_ALIKE = 40, 2
_FACTORS_REMAIN = 'the residual still has factors in it. Try n_latent="auto".'


class Summary(str):
    """Text that also shows as it reads at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str.__str__(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def heading(title: str, facts: Mapping[str, object]) -> list[str]:
    return [title, "-" * len(title), *(f"{name:<18}{fact}" for name, fact in facts.items())]


def _first_of_each_kind(notes: tuple[str, ...]) -> list[str]:
    """Notes that end alike differ only in their columns, so a few stand for all."""
    kinds: dict[str, list[str]] = {}
    for note in notes:
        kinds.setdefault(note[-_ENDING:], []).append(note)
    shown = []
    for alike in kinds.values():
        shown += alike[:_MOST_ALIKE]
        if len(alike) > _MOST_ALIKE:
            shown[-1] += f" So for {len(alike) - _MOST_ALIKE} more groups; see .repairs."
    return shown


def summarise(
    matrix: LowRankPlusSparse,
    tau: float,
    n_latent: int,
    n_obs: int,
    details: Diagnostics,
) -> Summary:
    p, root, residual, forecast = len(matrix), matrix.root, matrix.sparse, details.forecast
    common = (root[:, : root.shape[1] - forecast.n_calibration] ** 2).sum(axis=1)
    kept, pairs = details.pairs_kept, p * (p - 1) // 2
    rows = {
        "Assets" if forecast != ForecastRecord() else "Columns": p,
        "Observations": n_obs,
        "Observed factors": details.factors,
        "Latent factors": n_latent,
        "Pilot": details.pilot,
        "Threshold": f"{details.rule}, tau = {tau:.4g}"
        + (" by cross-validation" if details.cv_curve else ""),
        "Residual pairs kept": f"{kept:,} of {pairs:,} ({kept / max(pairs, 1):.2%})",
        "Median R-squared": f"{np.median(common / (common + residual.diagonal)):.1%}",
        "Positive definite": "yes"
        if details.ensure_pd or residual.has_margin(0)
        else "not assured",
    }
    if details.mixture:  # whose low-rank part is no count of factors
        for name in "Latent factors", "Pilot", "Threshold", "Median R-squared":
            del rows[name]
        won = sorted(
            (row for row in details.mixture if row.weight >= 0.005), key=lambda row: -row.weight
        )
        rows["Mixture"] = f"\n{'':<21}".join(f"{row.weight:4.0%} {row.candidate}" for row in won)
    if details.sampling.groups is not None:
        rows["Pooled within"] = f"groups {listing(details.sampling.groups, most=5)}"
    if details.sampling.effective_rows is not None:
        rows["Effective rows"] = f"{details.sampling.effective_rows:,.0f}"
    if forecast.structure is not None:
        rows["Structure"] = forecast.structure
    if forecast.last_date is not None:
        rows["Last date"] = forecast.last_date
    if details.dropped:
        rows["Left out"] = listing((asset for asset, _ in details.dropped), most=5)
    if forecast.halflife is not None:
        rows["Half-life"] = f"{forecast.halflife:g} rows"
    if forecast.memory is not None:
        rows["Memory"] = f"a half-life of {forecast.memory:g} rows, for loadings and correlations"
    if forecast.horizon > 1:
        rows["Horizon"] = f"{forecast.horizon} rows"
    if details.shrinkage:
        rows["Nonlinear shrinkage"] = f"{details.shrinkage:.0%} of the residual"
    if forecast.calibration is not None:
        held = "minimum-variance" if forecast.strategy is None else f"strategy {forecast.strategy},"
        rows["Calibration"] = f"{held} volatility times {forecast.calibration:.2f}"
    if details.repairs:
        counts = Counter(row.repair for row in details.repairs)
        rows["Repairs"] = ", ".join(f"{repair} ({count})" for repair, count in counts.items())
    lines = [f"{name:<21}{value}" for name, value in rows.items()]
    notes = [*_first_of_each_kind(details.notes), *[_FACTORS_REMAIN] * details.factors_remain]
    notes = [textwrap.fill(f"Note: {note}", 88) for note in notes]
    return Summary("\n".join(["Factor covariance", "-" * 17, *lines, *notes]))
