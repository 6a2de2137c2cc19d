"""The three steps, inside their repairs and the model of today's risk."""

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
from ..risk._level import at_recent_level

# Each wraps those before it.
_REPAIRS_OF_THE_SPLIT = (
    with_thin_trading,
    with_explained_assets,
    with_short_histories,
    with_close_factors,
)


def fit_model(y: Floats, f: Floats, options: Options) -> Model:
    """For a panel whose prices have been screened."""
    split: Splitter = split_covariance
    for repair in _REPAIRS_OF_THE_SPLIT if options.repairs else ():
        split = partial(repair, split)
    threshold = definitely_thresholded if options.ensure_pd else thresholded
    model = blended(three_steps(y, f, options, split, threshold), options.shrinkage)
    if options.repairs:
        model = with_twins(model, y, options.pilot)
    return model if options.halflife is None else at_recent_level(model, options.halflife)
