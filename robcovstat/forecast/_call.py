"""From the user's tables and keywords to a labelled forecast."""

from dataclasses import replace
from typing import Any

from .._input.dates import last_date
from .._input.notes import ColumnsError
from .._input.slots import rows_a_year
from .._input.types import Data
from .._input.weights import Strategy
from .._kernels.runner import blas_for
from ..model._labelling import labelled_fit, overfitting
from ..model._options import ALL_REPAIRS, Options
from ..model.result import FactorCovariance
from ._calendar import on_one_calendar
from ._estimators import Choice
from ._horizon import check_history
from ._pipeline import forecast
from ._settings import Settings


def forecast_fit(
    returns: Data,
    factors: Data | None,
    *,
    structure: str,
    nan_policy: str,
    min_obs: int | None,
    prices: bool | None,
    halflife: float | str | None,
    memory: float | str | None,
    horizon: int,
    calibrate: bool | Strategy,
    **keywords: Any,
) -> FactorCovariance:
    """The other `keywords` are those of the three steps."""
    panel, notes = on_one_calendar(returns, factors, nan_policy, min_obs, prices)
    y, f, _ = panel
    settings = Settings.checked(rows_a_year(y), halflife, memory, horizon, calibrate)
    options = Options.checked(panel, ALL_REPAIRS, **keywords)
    if settings.calibrate:
        if not keywords["ensure_pd"]:
            raise ValueError("calibrate=True needs a definite matrix. Leave out ensure_pd=False.")
        options = replace(options, repairs=options.repairs | {"definiteness"})
    check_history(y, f.values.shape[1], settings.horizon)
    choice = Choice(options, structure == "three_steps")
    try:
        with blas_for(y.values.shape[1]):
            model, record = forecast(panel, settings, choice)
    except ColumnsError as error:
        raise error.worded(y, f) from None
    model = replace(model, notes=model.notes + notes + overfitting(*f.values.shape))
    method = choice.method
    if settings.horizon > 1:  # overlapping sums would show factors that are not there
        method = method._replace(has_fixed_factors=False)
    record = record._replace(last_date=last_date(y), structure=structure)
    return labelled_fit(model, panel, method, record)
