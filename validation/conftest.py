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
# What each file of tests claims, for the table of verdicts.
TOPICS = {
    "asymptotics": "Huber's mean is asymptotically normal and efficient (Theorem 3.2)",
    "calibration": "Calibrated risk comes true, and shrinkage is near its oracle",
    "concentration": "The finite-sample bounds hold (Lemma 3.1, Corollary 3.1)",
    "consistency": "Each estimator tends to the truth",
    "covariance_tests": "The tests of covariances keep their size, and the intervals cover",
    "discoveries": "`factor_adjusted_test` keeps its error rates, and has power",
    "kendall_and_projection": "Kendall's sine identity, and the projection's bound",
    "other_pilots": "The bounds of the median-of-means and Kendall matrices",
    "peers": "Our pilots and R's estimators find Σ on Gaussian data",
    "rates": "The errors fall at the rates of Theorem 3.1",
    "robustness": "Robust estimates beat sample ones on heavy tails",
    "sizes": "`huber_mean_test` and `diebold_mariano` have their stated size",
}


@pytest.fixture
def rng(request):
    """Each test has its own stream, so that none depends on which others ran."""
    name = zlib.crc32(request.node.name.encode())
    return np.random.default_rng([request.config.getoption("--seed"), name])


@pytest.fixture(scope="session")
def tables(pytestconfig):
    rows = defaultdict(list)
    yield rows
    if claims := rows.pop("claims", None):
        rows["verdicts"] = _verdicts(rows.pop("outcomes"))
        if page := pytestconfig.getoption("--claims"):
            publish(Path(page), "claims", claims)
    if page := pytestconfig.getoption("--report"):
        for name, table in rows.items():
            publish(Path(page), name, table)


def _verdicts(outcomes):
    rows = []
    for topic in dict.fromkeys(module for module, *_ in outcomes):
        held, caught = np.transpose([result for module, *result in outcomes if module == topic])
        rows.append(
            {
                "Claim": TOPICS[topic],
                "Verdict": "holds" if held.all() and caught.all() else "NOT SHOWN",
                "Tests passed": f"{held.sum()} of {len(held)}",
                "Controls rejected": caught.sum(),
            }
        )
    return rows


def _shown(pvalue):
    return "p < 1e-12" if pvalue < 1e-12 else f"p = {pvalue:.2g}"


@pytest.fixture
def judge(tables, request):
    """Pass only if the claim stands and the same test rejects its negative control."""

    def judge(claim, outcome, control, control_outcome):
        holds, caught = outcome.pvalue >= LEVEL, control_outcome.pvalue < LEVEL
        tables["outcomes"].append((request.path.stem.removeprefix("test_"), holds, caught))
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
