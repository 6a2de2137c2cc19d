"""The paper's estimator on plain arrays. Repairs and cross-validation call it from outside."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from .._input.types import Floats
from ._model import Model
from ._options import Options
from ._split import Split, Splitter, split_covariance
from ._thresholding import Thresholded, thresholded

Thresholder: TypeAlias = Callable[[Split, float, Options], Thresholded]


def three_steps(
    y: Floats,
    f: Floats,
    tau: float,
    count: float,
    options: Options,
    split: Splitter = split_covariance,
    threshold: Thresholder = thresholded,
) -> Model:
    """Fan, Wang and Zhong (2019), with `count` as the effective number of rows."""
    # Step 1: a robust pilot of the columns and the factors. Step 2: take out the factors.
    parts = replace(split(y, f, options), count=count)

    # Step 2 ends by thresholding what they leave.
    sparse = threshold(parts, tau, options)

    # Step 3: add the factors' part back.
    return Model.of(parts, sparse)
