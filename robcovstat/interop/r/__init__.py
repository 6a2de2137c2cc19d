"""R's objects and covariance estimators, through rpy2. R starts on first use."""

from .compare import compare_with_r
from .dates import numbers_as_dates
from .exporting import save_rds, to_r
from .importing import from_r
from .pilot import r_pilot
from .session import r_function

__all__ = [
    "compare_with_r",
    "from_r",
    "numbers_as_dates",
    "r_function",
    "r_pilot",
    "save_rds",
    "to_r",
]
