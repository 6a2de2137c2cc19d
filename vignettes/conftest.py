"""A notebook's cells cannot ask for the `r` fixture, so the one that needs R is skipped here."""

import pytest

from validation.r_setup import require_r


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.name.endswith("working-with-r.ipynb"):
        require_r()
