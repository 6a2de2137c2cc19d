"""Set-up shared by the doctests, the tests and the validation suites."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import robcovstat as rc

_R_FUNCTIONS = (
    "MASS::hubers", "Matrix::nearPD", "robustbase::huberM", "rrcov::CovMrcd", "pcaPP::cor.fk",
    "corpcor::cov.shrink", "reticulate::import",
)  # fmt: skip

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, pd=pd)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def reference():
    """Reads a table of validation/reference by its name."""
    folder = Path(__file__).parent / "validation" / "reference"
    return lambda name: np.loadtxt(
        folder / f"{name}.csv", delimiter=",", skiprows=int(name == "input")
    )


@pytest.fixture(scope="session")
def data_folder():
    if not os.environ.get("ROBCOVSTAT_DATA"):
        pytest.skip("set ROBCOVSTAT_DATA to the folder of S&P 500 data (see docs/paper.md)")
    return Path(os.environ["ROBCOVSTAT_DATA"])


@pytest.fixture(scope="session")
def sp500(data_folder):
    """Excess returns and the three Fama-French factors."""
    returns = rc.read_returns(data_folder / "sp500_returns_2005_2013.csv.gz")
    factors = rc.read_french(data_folder / "F-F_Research_Data_Factors_daily.CSV").loc[returns.index]
    return returns.sub(factors["RF"], axis=0), factors.drop(columns="RF")


@pytest.fixture(scope="session")
def r():
    """rpy2's entry point to R, with every package that the checks use."""
    from robcovstat.interop.r import r_function

    try:
        for name in _R_FUNCTIONS:
            r_function(name)
    except ImportError as error:
        if os.environ.get("ROBCOVSTAT_REQUIRE_R"):
            raise
        pytest.skip(f"R checks are off; docs/r.md lists what to install. {error}")
    import rpy2.robjects

    return rpy2.robjects.r


@pytest.fixture(scope="session")
def full(pytestconfig):
    return pytestconfig.getoption("--full")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the validation at full size")
    parser.addoption("--seed", type=int, default=0, help="base seed of the validation")
    parser.addoption("--report", metavar="FILE", help="write the validation's tables there")
