"""From a fit on arrays to the result that users see, with its names and its notes."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from .._input.messages import listing, warn
from .._input.notes import Note
from .._input.panel import Panel
from .._input.slots import rows_a_year
from ..stages.regression import count_in_live
from ._diagnostics import (
    Diagnostics,
    ForecastRecord,
    MixtureRow,
    RepairRow,
    ResidualSample,
    SamplingRecord,
)
from ._model import Estimate, Model
from ._options import Options
from .result import FactorCovariance, added_factor_names

# A few factors on a handful of rows surprise nobody; dozens on half a year of days do.
_MANY_FACTORS, _MOST_FITTED_SHARE = 10, 0.2
_NO_FORECAST = ForecastRecord()


class Method(NamedTuple):
    """What a summary says of the way that a model was made."""

    pilot: str
    rule: str
    is_definite: bool
    # Whether the user set the number of latent factors, which may then be too few.
    has_fixed_factors: bool = False
    mixture: tuple[MixtureRow, ...] = ()
    sampling: SamplingRecord = SamplingRecord()

    @classmethod
    def of(cls, options: Options) -> "Method":
        is_fixed = options.n_latent != "auto"
        return cls(
            options.pilot.name, options.rule_name, "definiteness" in options.repairs, is_fixed
        )


def labelled_fit(
    model: Estimate, panel: Panel, method: Method, forecast: ForecastRecord = _NO_FORECAST
) -> FactorCovariance:
    """The notes that have advice are also given as warnings."""
    y, f, dropped = panel
    for note in model.notes:
        if note.advice is not None:
            warn(f"{note.worded(y, f)} {note.advice}")
    observed = f.values.shape[1] if f.columns is None else listing(f.columns)
    diagnostics = Diagnostics(
        pilot=method.pilot,
        rule=method.rule,
        factors=str(observed or "none"),
        periods_per_year=rows_a_year(y),
        dropped=dropped,
        pairs_kept=model.pairs_kept,
        ensure_pd=method.is_definite,
        shrinkage=model.shrinkage,
        cv_curve=model.cv_curve,
        notes=tuple(note.worded(y, f) for note in model.notes if not note.minor),
        repairs=tuple(row for note in model.notes for row in _repair_rows(note)),
        remaining=method.has_fixed_factors and isinstance(model, Model) and _factors_remain(model),
        forecast=forecast,
        mixture=method.mixture,
        sampling=method.sampling,
    )
    added = added_factor_names(model.n_latent, forecast.n_calibration)
    return FactorCovariance(
        tau=model.tau,
        n_latent=model.n_latent,
        n_obs=len(y.values),
        _loadings=model.loadings,
        _factor_cov=model.factor_cov,
        _residual=model.residual,
        _location=model.location,
        _assets=y.columns,
        _factors=_factor_names(panel, added),
        _diagnostics=diagnostics,
    )


def _repair_rows(note: Note) -> Iterator[RepairRow]:
    if note.repair is None:
        return
    if not note.columns.size:
        yield RepairRow(note.side, None, note.repair, note.text.removesuffix("."))
    for position, detail in zip(note.columns.tolist(), note.details, strict=True):
        yield RepairRow(note.side, position, note.repair, detail)


def _factors_remain(model: Model) -> bool | ResidualSample:
    """Whether the rows hold more factors than the model, or what it takes to find out later."""
    if not model.n_latent:
        return ResidualSample.of(model)
    return count_in_live(model.series, model.residual.diagonal, model.factors) > model.n_latent


def _factor_names(panel: Panel, added: list[str]) -> pd.Index | None:
    y, f, _ = panel
    if y.columns is None:
        return None
    observed = pd.RangeIndex(f.values.shape[1]) if f.columns is None else f.columns
    return pd.Index([*observed, *added], tupleize_cols=False) if added else observed


def overfitting(n: int, r: int) -> tuple[Note, ...]:
    """A warning where r factors take a large share of the n rows' degrees of freedom."""
    if r < _MANY_FACTORS or r + 1 <= _MOST_FITTED_SHARE * n:
        return ()
    text = (
        f"{r} factors on {n} rows also fit noise, so residual variances are understated "
        f"by about {(r + 1) / n:.0%}."
    )
    return (Note(text, advice="Use fewer factors, or more rows."),)
