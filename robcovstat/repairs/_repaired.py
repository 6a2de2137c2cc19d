"""The three steps, inside their repairs."""

from functools import partial

from .._input.types import Floats
from ..model._blending import blended
from ..model._model import Model
from ..model._options import Options
from ..model._split import Splitter, split_covariance
from ..model._three_steps import three_steps
from ..model._thresholding import thresholded
from ._close_factors import with_close_factors
from ._definiteness import definitely_thresholded
from ._explained import with_explained_assets
from ._short_histories import with_short_histories
from ._thin_trading import with_thin_trading
from ._twins import with_twins

# Each wraps those before it.
_REPAIRS_OF_THE_SPLIT = (
    with_thin_trading,
    with_explained_assets,
    with_short_histories,
    with_close_factors,
)


def fit_sample(y: Floats, f: Floats, options: Options, count: float | None = None) -> Model:
    """`count` is the number of independent rows that these are worth, if not their own number."""
    split: Splitter = split_covariance
    for repair in _REPAIRS_OF_THE_SPLIT if options.repairs else ():
        split = partial(repair, split)
    threshold = definitely_thresholded if options.ensure_pd else thresholded
    model = blended(three_steps(y, f, options, split, threshold, count), options.shrinkage)
    return with_twins(model, y, options) if options.repairs else model
