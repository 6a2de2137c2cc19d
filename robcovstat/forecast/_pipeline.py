"""The forecast's steps. Each takes values and returns a value, and has a file of its own."""

import math
from dataclasses import replace
from functools import partial

from .._input.panel import Panel
from ..model._diagnostics import ForecastRecord
from ..model._model import Model
from ..model._variance_check import variance_notes
from ._calibration import calibrated
from ._estimators import Choice
from ._hedges import with_tight_hedges
from ._history import History, standardised_history
from ._horizon import summed
from ._jumps import jump_notes
from ._lags import lag_notes
from ._prices import without_wrong_prices
from ._settings import Settings
from ._strategy import chooser_for
from ._structure import Estimator
from ._volatilities import with_recent_volatilities
from ._weights import fading, first_row, row_weights


def forecast(panel: Panel, settings: Settings, choice: Choice) -> tuple[Model, ForecastRecord]:
    """From a panel on one calendar to the next period's covariance."""
    start, horizon = (
        first_row(panel.returns.values, panel.factors.values, settings.memory),
        settings.horizon,
    )
    y, f, notes = without_wrong_prices(panel, choice.options, start)
    if horizon == 1:
        notes += lag_notes(y, f, choice.runner)
    y, f = summed(y, horizon), summed(f, horizon)
    history = standardised_history(y, f, settings.halflife, horizon, choice.center)

    estimator = choice.estimator(history, settings)
    model = _from_history(history, estimator, settings)
    model = with_tight_hedges(model, history, fading(len(y), settings.memory), choice.options)
    record = ForecastRecord(settings.halflife, settings.memory, horizon)

    if settings.calibrate:
        refit = partial(_from_history, estimator=estimator, settings=settings)
        choose, name = chooser_for(settings, model, panel, start, choice.method)
        runner = choice.runner_for_refits(history, settings)
        model, factor, count = calibrated(model, history, refit, choose, runner)
        record = record._replace(calibration=factor, n_calibration=count, strategy=name)

    notes += variance_notes(model.matrix.variances, y, settings.recent_spans)
    notes += jump_notes(model.matrix.variances, history, fading(len(y), settings.memory))
    location = model.location / math.sqrt(horizon)
    return replace(model, location=location, notes=model.notes + notes), record


def _from_history(history: History, estimator: Estimator, settings: Settings) -> Model:
    structure = estimator(history, row_weights(history, settings))
    return with_recent_volatilities(structure, history, settings)
