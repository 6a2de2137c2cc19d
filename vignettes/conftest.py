"""A notebook's cells cannot ask for the `r` fixture, so those that need R are skipped here."""

import pytest

from validation.r_setup import PEERS, require_r


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.name.endswith(("working-with-r.ipynb", "comparing-estimators.ipynb")):
        require_r(*PEERS)
