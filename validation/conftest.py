"""Seeds, the family-wise level, and the tables that the suites fill."""

import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from validation.tables import publish

# Bonferroni: at most 200 claims at this level each give a 1% chance of any false alarm.
MOST_CLAIMS = 200
LEVEL = 0.01 / MOST_CLAIMS


@pytest.fixture
def rng(request):
    """Each test has its own stream, so that none depends on which others ran."""
    name = zlib.crc32(request.node.name.encode())
    return np.random.default_rng([request.config.getoption("--seed"), name])


@pytest.fixture(scope="session")
def tables(pytestconfig):
    rows = defaultdict(list)
    yield rows
    if page := pytestconfig.getoption("--report"):
        for name, table in rows.items():
            publish(Path(page), name, table)


def _shown(pvalue):
    return "p < 1e-12" if pvalue < 1e-12 else f"p = {pvalue:.2g}"


@pytest.fixture
def judge(tables):
    """Pass only if the claim stands and the same test rejects its negative control."""

    def judge(claim, outcome, control, control_outcome):
        holds, caught = outcome.pvalue >= LEVEL, control_outcome.pvalue < LEVEL
        tables["claims"].append(
            {
                "Claim": claim,
                "Test": outcome.test,
                "Statistic": f"{outcome.statistic}; {_shown(outcome.pvalue)}",
                "Verdict": "holds" if holds else "REJECTED",
                "Negative control": f"{control}: {'rejected' if caught else 'NOT REJECTED'}, "
                + _shown(control_outcome.pvalue),
            }
        )
        assert len(tables["claims"]) <= MOST_CLAIMS
        assert holds, f"{claim}: {outcome}"
        assert caught, f"the control passed ({control}): {control_outcome}"

    return judge
