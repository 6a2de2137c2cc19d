"""A notebook's cells cannot ask for the `r` fixture, so those that need R are skipped here."""

import pytest

from validation.r_setup import PEERS, require_r

_NEED_R = "working-with-r.ipynb", "comparing-estimators.ipynb", "a-study.ipynb"


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.name.endswith(_NEED_R):
        require_r(*PEERS)
