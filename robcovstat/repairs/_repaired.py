"""The fit of a sample: the three steps, inside the repairs that the user chose."""

from dataclasses import replace
from functools import partial

from .._input.types import Floats
from ..model._blending import blended
from ..model._cross_validation import held_out_losses
from ..model._model import Model
from ..model._options import Options
from ..model._split import Splitter, split_covariance
from ..model._three_steps import three_steps
from ..model._thresholding import paper_tau, thresholded
from ._close_factors import with_close_factors
from ._definiteness import definitely_thresholded
from ._explained import with_explained_columns
from ._short_histories import with_short_histories
from ._thin_trading import with_thin_trading
from ._twins import with_twins

# Each wraps those before it.
_REPAIRS_OF_THE_SPLIT = {
    "close factors": with_close_factors,
    "thin trading": with_thin_trading,
    "nearly explained": with_explained_columns,
    "short history": with_short_histories,
}


def fit_sample(y: Floats, f: Floats, options: Options, count: float | None = None) -> Model:
    """`count` is the effective number of rows, if that is not their own number."""
    split: Splitter = split_covariance
    for name, repair in _REPAIRS_OF_THE_SPLIT.items():
        if name in options.repairs:
            split = partial(repair, split)
    threshold = definitely_thresholded if "definiteness" in options.repairs else thresholded

    count, curve = count or len(y), None
    if options.tau == "cv":
        curve = held_out_losses(y, f, options, split)
        tau = min(curve, key=curve.__getitem__, default=1.0)
    else:
        tau = paper_tau(count, y.shape[1]) if options.tau is None else options.tau

    model = replace(three_steps(y, f, tau, count, options, split, threshold), cv_curve=curve)
    model = blended(model, options.shrinkage, options.pilot)
    return with_twins(model, y, options.pilot) if "twins" in options.repairs else model
