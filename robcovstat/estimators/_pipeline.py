"""The three steps, inside their repairs and the model of today's risk."""

import math
from dataclasses import replace
from functools import partial

from .._input.types import Floats
from ..model._model import Model
from ..model._options import Options
from ..model._split import Splitter, split_covariance
from ..model._three_steps import three_steps
from ..model._thresholding import thresholded
from ..repairs._close_factors import with_close_factors
from ..repairs._definiteness import definitely_thresholded
from ..repairs._explained import with_explained_assets
from ..repairs._short_histories import with_short_histories
from ..repairs._thin_trading import with_thin_trading
from ..repairs._twins import with_twins
from ..risk._blending import blended
from ..risk._horizon import summed
from ..risk._level import at_recent_level
from ..risk._memory import first_row, weighted_rows

# Each wraps those before it.
_REPAIRS_OF_THE_SPLIT = (
    with_thin_trading,
    with_explained_assets,
    with_short_histories,
    with_close_factors,
)


def fit_model(y: Floats, f: Floats, options: Options) -> Model:
    """For a panel whose prices have been screened."""
    start, horizon = first_row(y, options), options.horizon
    y, f = summed(y[start:], horizon), summed(f[start:], horizon)
    options = replace(options, rows=weighted_rows(y, f, options))
    split: Splitter = split_covariance
    for repair in _REPAIRS_OF_THE_SPLIT if options.repairs else ():
        split = partial(repair, split)
    threshold = definitely_thresholded if options.ensure_pd else thresholded
    model = three_steps(y, f, options, split, threshold)
    model = blended(model, options.shrinkage, options.rows)
    if options.halflife is not None:
        model = at_recent_level(model, options.halflife, options.rows, options.memory is not None)
    if options.repairs:
        model = with_twins(model, y, options)
    return replace(model, location=model.location / math.sqrt(horizon))
