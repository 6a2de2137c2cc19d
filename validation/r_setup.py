"""Whether the checks that need R can run."""

import os

import pytest

from robcovstat.interop.r import r_function

_ONE_FUNCTION_A_PACKAGE = (
    "MASS::hubers", "Matrix::nearPD", "robustbase::huberM", "rrcov::CovMrcd", "pcaPP::cor.fk",
    "corpcor::cov.shrink", "reticulate::import", "xts::xts",
    "tibble::tibble", "testthat::test_that",
)  # fmt: skip


def require_r() -> None:
    """Skip the test without R, or fail it if ROBCOVSTAT_REQUIRE_R is set."""
    try:
        for name in _ONE_FUNCTION_A_PACKAGE:
            r_function(name)
    except ImportError as error:
        if os.environ.get("ROBCOVSTAT_REQUIRE_R"):
            raise
        pytest.skip(f"R checks are off; docs/r.md lists what to install. {error}")
