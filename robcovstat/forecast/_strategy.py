"""The portfolio that is calibrated: minimum variance, or that of the user's strategy."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import pandas as pd

from .._input.panel import Panel
from .._input.types import Floats, Mask
from .._input.weights import read_weights
from ..model._labelling import Method, labelled_fit
from ..model._model import Model
from ._calibration import Chooser, minimum_variance
from ._settings import Settings


def chooser_for(
    settings: Settings, whole: Model, panel: Panel, start: int, method: Method
) -> tuple[Chooser, str | None]:
    """With the strategy's name. The history begins at row `start` of the panel."""
    strategy, (y, f, _) = settings.calibrate, panel
    if not callable(strategy):
        return minimum_variance(whole), None

    def choose(model: Model, rows: int, assets: Mask) -> Floats:
        """As a backtest would call it: on copies, with only the assets that could be fitted."""
        seen = slice(start + rows + settings.horizon - 1)
        past = y.rows(seen).among(assets)
        estimate = labelled_fit(replace(model, notes=()), Panel(past, f.rows(seen)), method)
        chosen = strategy(deepcopy(estimate), past.like(past.values))
        if isinstance(chosen, Mapping | pd.Series) and y.columns is not None:
            return read_weights(chosen, y)[None, assets]  # it may name one that was not listed yet
        return read_weights(chosen, past)[None]

    function = getattr(strategy, "func", strategy)
    return choose, str(getattr(function, "__name__", type(function).__name__)).strip("<>")
