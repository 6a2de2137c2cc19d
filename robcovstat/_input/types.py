"""Type aliases shared by the package."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = Any  # a boolean array, which NumPy's stubs mistake for a scalar after any(axis)
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# What users pass in. It allows no arithmetic or indexing until `_input` has checked it.
Data: TypeAlias = ArrayLike | pd.DataFrame | pd.Series
# A result that is an array or a pandas object, as the input was. A union would make every caller
# narrow it.
LikeInput: TypeAlias = Any
