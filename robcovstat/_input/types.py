"""Type aliases shared by the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = Any  # a boolean array, which NumPy's stubs mistake for a scalar after any(axis)
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# An array or a pandas object. Output follows input, so a union would make every caller narrow it.
Data: TypeAlias = Any
