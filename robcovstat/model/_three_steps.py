"""The paper's estimator on plain arrays. It knows no repair: those wrap the steps from outside."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from .._input.types import Floats
from ._cross_validation import held_out_losses
from ._model import Model
from ._options import Options
from ._split import Split, Splitter, split_covariance
from ._thresholding import Thresholded, paper_tau, thresholded

Thresholder: TypeAlias = Callable[[Split, float, Options], Thresholded]


def three_steps(
    y: Floats,
    f: Floats,
    options: Options,
    split: Splitter = split_covariance,
    threshold: Thresholder = thresholded,
    count: float | None = None,
) -> Model:
    # Step 1: a robust pilot of the returns and the factors. Step 2: take out the factors.
    parts = replace(split(y, f, options), count=count or len(y))

    # Step 2 ends by thresholding what they leave.
    n, p = parts.count, y.shape[1]
    tau, curve = paper_tau(n, p) if options.tau is None else options.tau, None
    if tau == "cv":
        curve = held_out_losses(parts, options, split if parts.notes else split_covariance)
        tau = min(curve, key=curve.__getitem__, default=1.0)
    sparse = threshold(parts, tau, options)

    # Step 3: add the factors' part back.
    return Model.of(parts, sparse, curve)
