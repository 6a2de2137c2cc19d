"""From a fit on arrays to the result that users see, with its names and its notes."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from .._input.dates import periods_per_year
from .._input.messages import listing
from .._input.notes import Note
from .._input.panel import traps_are_reported
from .._input.shift import shift_fault
from .._input.table import Table
from .._input.types import Floats, Mask
from .._kernels.runner import SERIAL, Runner
from ..model._diagnostics import Diagnostics, RepairRow, ResidualSample
from ..model._model import Model
from ..model._options import Options
from ..model.result import FactorCovariance, added_factor_names
from ..repairs._wrong_prices import Screened
from ..risk._lags import lagging
from ..stages.regression import count_in_live

# A few factors on a handful of rows surprise nobody; dozens on half a year of days do.
_MANY_FACTORS, _MOST_FITTED_SHARE = 10, 0.2
_WRONG = "returns of {} were replaced, as they came from wrong prices. See the fit's repairs."
_LAGGING = (
    "returns such as {} follow the others with a lag, as when markets close hours apart or prices "
    "are stale. Their correlations over one row understate those over several."
)
_OVERWHELMED = (
    "the pilot could not resist the wild values in {}, which at least double the variance. If "
    'they are wrong prices, correct them or pass pilot="wrapped".'
)


def labelled_fit(
    model: Model,
    y: Table,
    f: Table,
    options: Options,
    strategy: str | None = None,
    dropped: "pd.Series[str] | None" = None,
) -> FactorCovariance:
    observed = f.values.shape[1] if f.columns is None else listing(f.columns)
    diagnostics = Diagnostics(
        pilot=options.pilot.name,
        rule=options.rule_name,
        factors=str(observed or "none"),
        halflife=options.halflife,
        memory=options.memory,
        horizon=options.horizon,
        strategy=strategy,
        periods_per_year=periods_per_year(y),
        dropped=() if dropped is None else tuple(dropped.items()),
        pairs_kept=model.pairs_kept,
        ensure_pd=options.ensure_pd,
        shrinkage=model.shrinkage,
        calibration=model.calibration,
        cv_curve=model.cv_curve,
        notes=tuple(note.worded(y, f) for note in model.notes if not note.minor),
        repairs=tuple(row for note in model.notes for row in _repair_rows(note)),
        remaining=_factors_remain(model, options),
    )
    return FactorCovariance(
        tau=model.tau,
        n_latent=model.n_latent,
        n_obs=len(y.values),
        _loadings=model.loadings,
        _factor_cov=model.factor_cov,
        _residual=model.residual,
        _location=model.location,
        _assets=y.columns,
        _factors=_factor_names(y, f, model),
        _diagnostics=diagnostics,
    )


def _repair_rows(note: Note) -> Iterator[RepairRow]:
    if note.repair is None:
        return
    if not note.columns.size:
        yield RepairRow(note.side, None, note.repair, note.text.removesuffix("."))
    for position, detail in zip(note.columns.tolist(), note.details, strict=True):
        yield RepairRow(note.side, position, note.repair, detail)


def _factors_remain(model: Model, options: Options) -> bool | ResidualSample:
    if options.n_latent == "auto":
        return False
    if not model.n_latent:
        return ResidualSample.of(model, options.horizon)
    series, factors = (z[:: options.horizon] for z in (model.series, model.factors))
    return count_in_live(series, model.residual.diagonal, factors) > model.n_latent


def _factor_names(y: Table, f: Table, model: Model) -> pd.Index | None:
    if y.columns is None:
        return None
    observed = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    added = added_factor_names(model.n_latent, model.calibration)
    return pd.Index([*observed, *added], tupleize_cols=False) if added else observed


def overfitting(n: int, r: int) -> tuple[Note, ...]:
    if r < _MANY_FACTORS or r + 1 <= _MOST_FITTED_SHARE * n:
        return ()
    text = (
        f"{r} factors on {n} rows also fit noise, so the risk of hedged portfolios is "
        f"understated: residual variances by about {(r + 1) / n:.0%}."
    )
    return (Note(text, advice="Use fewer factors, or more rows."),)


def lag_notes(y: Floats, f: Floats, runner: Runner = SERIAL) -> tuple[Note, ...]:
    late = lagging(y, f, runner)
    advice = None if traps_are_reported() else "Pass horizon=5, or more for slower prices."
    # Factors that are a whole row off have a warning of their own, and another remedy.
    is_lag = late.size and not shift_fault(y, f, None)
    return (Note(_LAGGING, late, advice=advice),) if is_lag else ()


def price_notes(clean: Screened, y: Table, f: Table) -> tuple[Note, ...]:
    notes = (
        _replaced(y, clean.returns, clean.wrong_returns, "returns"),
        _replaced(f, clean.factors, clean.wrong_factors, "factors"),
        Note(_OVERWHELMED, clean.overwhelmed),
    )
    return tuple(note for note in notes if note.columns.size)


def _replaced(table: Table, new: Floats, wrong: Mask, side: Literal["returns", "factors"]) -> Note:
    """One detail for each run of rows."""
    columns, details = [], []
    dates = table.index.astype(str) if table.index is not None and wrong.any() else None
    for column in np.flatnonzero(wrong.any(axis=0)):
        rows = np.flatnonzero(wrong[:, column])
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            names = [f"row {t}" for t in run] if dates is None else dates[run]
            changes = zip(names, table.values[run, column], new[run, column], strict=True)
            details.append("; ".join(f"{name}: {a:.4g} became {b:.4g}" for name, a, b in changes))
            columns.append(column)
    text = _WRONG if side == "returns" else f"the factors' {_WRONG}"
    return Note(text, np.array(columns, dtype=np.intp), side, repair="wrong price", details=details)
