"""Set-up shared by the doctests, the tests and the validation suites."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from validation import data
from validation.r_setup import require_r, skip_if_package_is_missing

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
    return data.folder() or pytest.skip(data.UNSET)


@pytest.fixture(scope="session")
def sp500(data_folder):
    return data.sp500(data_folder)


@pytest.fixture(scope="session")
def r():
    """rpy2's entry point to R."""
    require_r()
    import rpy2.robjects

    return rpy2.robjects.r


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    except Exception as error:
        if "r" in getattr(item, "fixturenames", ()):
            skip_if_package_is_missing(error)
        raise


@pytest.fixture(scope="session")
def full(pytestconfig):
    return pytestconfig.getoption("--full")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the validation at full size")
    parser.addoption("--seed", type=int, default=0, help="base seed of the validation")
    parser.addoption("--report", metavar="FILE", help="write the validation's tables there")
    parser.addoption("--claims", metavar="FILE", help="and every claim's statistic there")
