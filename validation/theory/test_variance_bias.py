"""What robustness costs: the default variance is too low where rare large values carry it."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.theory.laws import standardised

LAWS = {
    "Gaussian": stats.norm(),
    "t(5)": stats.t(5),
    "t(3)": stats.t(3),
    "lognormal(0.5)": stats.lognorm(0.5),
    "χ²(1)": stats.chi2(1),
    "lognormal(1)": stats.lognorm(1),
}
SIZES, COLUMNS = (63, 252, 1008, 5040), 100


@pytest.mark.parametrize("name", LAWS)
def test_default_variance_is_biased_down_and_recovers(tables, rng, full, name):
    def share_of_truth(n):
        samples = (standardised(LAWS[name], (n, COLUMNS), rng) for _ in range(50 if full else 5))
        return np.mean([rc.huber_cov(z).diagonal() for z in samples])

    shares = {f"n = {n:,}": share_of_truth(n) for n in SIZES}
    tables["variance-bias"].append({"Law": name} | {n: f"{s:.2f}" for n, s in shares.items()})
    if name == "Gaussian":
        assert shares["n = 252"] == pytest.approx(1, abs=0.03)
    else:
        assert shares["n = 63"] < shares["n = 5,040"] < 1.01
