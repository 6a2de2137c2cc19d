"""R's objects and covariance estimators, through rpy2. R starts on first use."""

from ._compare import compare_with_r
from ._from_r import from_r
from ._pilot import r_pilot
from ._session import r_function
from ._to_r import save_rds, to_r

__all__ = ["compare_with_r", "from_r", "r_function", "r_pilot", "save_rds", "to_r"]
