"""How often each test that the package offers rejects a true null hypothesis at the 5% level."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import frequency


@pytest.mark.parametrize("n", [5, 7, 10, 20, 50])
def test_size_of_the_mean_test_on_gaussian_data(judge, rng, full, n):
    result = rc.huber_mean_test(rng.standard_normal((n, 200_000 if full else 20_000)))
    # Past n = 10 the normal law is too near to Student's to serve as a control.
    control, stretch = ("the normal law for Student's", 1) if n <= 10 else ("half the variance", 2)
    wrong = np.sqrt(stretch) * np.abs(result.statistic) > stats.norm.isf(0.025)
    claim = f"`huber_mean_test`, size of the 5% test, n = {n}, Gaussian"
    judge(claim, frequency(result.pvalue < 0.05, 0.065), control, frequency(wrong, 0.065))


# On two i.i.d. assets these estimators are equally good, by symmetry. With one variance for both
# assets their minimum-variance portfolios are the same, so that loss needs the second pair.
ONE_VARIANCE = {
    "first": lambda y, _: y[:, 0].var() * np.eye(2),
    "second": lambda y, _: y[:, 1].var() * np.eye(2),
}
SWAPPED_VARIANCES = {
    "first": lambda y, _: np.diag(y.var(axis=0)),
    "second": lambda y, _: np.diag(y.var(axis=0)[::-1]),
}
WINDOW, STEP, DATES = 252, 21, 2016


@pytest.mark.parametrize(
    ("estimators", "losses"),
    [(ONE_VARIANCE, ["paper_loss", "qlike"]), (SWAPPED_VARIANCES, ["min_variance"])],
    ids=["one variance", "swapped variances"],
)
def test_size_of_diebold_mariano(judge, rng, full, estimators, losses):
    samples = (rng.standard_normal((WINDOW + DATES, 2)) for _ in range(500 if full else 50))
    options = {"window": WINDOW, "step": STEP, "weights": [0.5, 0.5], "n_jobs": 1}
    backtests = [rc.backtest(y, None, estimators, **options) for y in samples]
    for loss in losses:
        tests = [result.diebold_mariano(*estimators, loss=loss) for result in backtests]
        if loss == "paper_loss":  # the one loss whose differences persist strongly
            control = "dates taken as independent"
            wrong = [r.diebold_mariano(*estimators, loss=loss, lags=0).pvalue for r in backtests]
        else:
            control = "a sixth of the standard error"
            wrong = [2 * stats.t.sf(6 * abs(test.statistic), test.df) for test in tests]
        right = [test.pvalue for test in tests]
        holds, fails = (frequency(np.less(pvalues, 0.05), 0.1) for pvalues in (right, wrong))
        judge(f"`diebold_mariano`, size of the 5% test, `{loss}`", holds, control, fails)
