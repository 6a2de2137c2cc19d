"""Predicted over true risk where an entry-wise pilot or a threshold alone would get it wrong."""

from functools import partial

import numpy as np
import pytest

import robcovstat as rc
from validation.theory import hard_cases

pytestmark = pytest.mark.filterwarnings("ignore:.*also fit noise")
GAPS = {"nan_policy": "pairwise"}

FORECAST = {"call": "portfolio_covariance"}
# The market, what is held, the call, and how far the median ratio of volatilities may be from 1.
CASES = {
    "R² = 0.99, t(4) factor": (hard_cases.index_funds, "a hedged portfolio", {}, 0.15),
    "R² = 0.9, t(4) factor": (
        partial(hard_cases.index_funds, r_squared=0.9), "a hedged portfolio", {}, 0.15,
    ),
    **{
        f"{count} share classes, ρ = {rho}{', `portfolio_covariance`' * bool(options)}": (
            partial(hard_cases.share_classes, count=count, correlation=rho),
            "a spread", options, 0.2,
        )
        for count, rho in [(2, 0.99), (3, 0.999)]
        for options in ({}, FORECAST)
    },
    'Yield curve, n = 20,000, `tau="cv"`': (
        hard_cases.yield_curve, "a butterfly", {"tau": "cv"}, 0.05,
    ),
    'Banded residuals, n = 20,000, `tau="cv"`': (
        hard_cases.banded, "the least risky direction", {"tau": "cv"}, 0.05,
    ),
    "Ten assets with 25 days": (hard_cases.short_histories, "those ten", GAPS, 0.2),
    "49 close factors, n = 126": (hard_cases.industries, "one asset", {}, 0.15),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_predicted_over_true_risk(tables, rng, full, name):
    draw, held, options, tolerance = CASES[name]
    runs = 50 if full else 3 if "20,000" in name else 15
    cases = [draw(rng) for _ in range(runs)]
    call = (
        rc.portfolio_covariance if options is FORECAST else partial(rc.factor_covariance, **options)
    )
    ratios = [case.risk_ratio(call(case.returns, case.factors)) for case in cases]
    low, median, high = np.quantile(ratios, [0.05, 0.5, 0.95])
    row = {"Median": f"{median:.2f}", "5% to 95%": f"{low:.2f} to {high:.2f}"}
    tables["hard-cases"].append({"Market": name, "Held": held} | row)
    assert median == pytest.approx(1, abs=tolerance)
