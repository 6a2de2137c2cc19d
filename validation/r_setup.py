"""Whether the checks that need R can run. Each is skipped only for what it needs itself."""

import os
import re

import pytest

from robcovstat.interop.r import r_function
from robcovstat.interop.r.session import has_package

# The packages of the estimators that the comparisons run.
PEERS = ("MASS", "robustbase", "rrcov", "pcaPP", "corpcor")

# In R's words, and in ours.
_NO_PACKAGE = re.compile(r"there is no package called \W*([\w.]+)|R package \W*([\w.]+)\W* is not")


def require_r(*packages: str) -> None:
    """Skip the test without R or these packages, or fail it if ROBCOVSTAT_REQUIRE_R is set."""
    try:
        r_function("stats::cov")
        if missing := [name for name in packages if not has_package(name)]:
            raise ImportError(f"R lacks {', '.join(missing)}.")
    except ImportError as error:
        if os.environ.get("ROBCOVSTAT_REQUIRE_R"):
            raise
        pytest.skip(f"This check needs R; .ci/run lists what to install. {error}")


def skip_if_package_is_missing(error: Exception) -> None:
    """For a test that stopped where it reached for an R package."""
    if found := _NO_PACKAGE.search(str(error)):
        require_r(found[1] or found[2])
