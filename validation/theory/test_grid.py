"""Every estimator on the grid of ordinary tables, against the sample covariance and the truth."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from tests.helpers import PILOTS, correlation
from validation import grid

# Ties, dependent rows and missingness draw warnings, which other tests check.
pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "error::robcovstat.ConvergenceWarning"
)


def _of_fit(function, z):
    return function(z, nan_policy="pairwise").covariance


ESTIMATORS = {
    "tuned": partial(_of_fit, rc.tuned_covariance),
    "factor": partial(_of_fit, rc.factor_covariance),
    **{name: partial(pilot, nan_policy="pairwise") for name, pilot in PILOTS.items()},
    "nonlinear": rc.nonlinear_shrinkage,
    "portfolio": partial(_of_fit, rc.portfolio_covariance),
}
PAIRWISE = ["factor", "huber", "sample", "catoni"]
DEPENDENT = "missing where another is high"


def estimates(z):
    """Nonlinear shrinkage takes no missing values."""
    takes = [name for name in ESTIMATORS if name != "nonlinear" or not np.isnan(z).any()]
    return {name: ESTIMATORS[name](z) for name in takes}


def departures(estimate, sample):
    """The worst error of a correlation, and the worst log ratio of variances."""
    logs = np.log(np.diag(estimate) / np.diag(sample))
    return np.abs(correlation(estimate) - correlation(sample)).max(), logs[np.abs(logs).argmax()]


def test_the_grids_truth_is_that_of_its_laws(rng):
    case = grid.Case(grid.MIXED, (200_000, 6), rows="sums of five")
    (means, cov), y = case.truth(), case.draw(rng)[1]
    np.testing.assert_allclose(np.diag(cov)[:5], [1, 1, stats.lognorm(1).var(), 0.09, 2], rtol=0.01)
    np.testing.assert_allclose(means, y.mean(axis=0), atol=0.03)
    np.testing.assert_allclose(correlation(cov), np.corrcoef(y.T), atol=0.03)


@pytest.mark.parametrize("case", grid.cases(), ids=str)
def test_many_rows_give_the_sample_covariance(tables, rng, full, case):
    """The sample is the table before values went missing, so those add noise of their own."""
    runs = []
    for _ in range(15 if full else 3):
        z, whole = case.draw(rng)
        runs.append({k: departures(v, np.cov(whole.T)) for k, v in estimates(z).items()})
    found = {k: np.median([run[k] for run in runs], axis=0) for k in runs[0]}
    cells = {k: f"{error:.2f}; {np.exp(log):.2f}" for k, (error, log) in found.items()}
    tables["grid-many-rows"].append({"Case": str(case)} | {k: cells.get(k, "") for k in ESTIMATORS})

    tolerance = 0.03 if case.gaps == "none" else 0.06
    for name in {"tuned", "nonlinear", *PAIRWISE} & set(found):
        error, log = found[name]
        if case.gaps == DEPENDENT and name in PAIRWISE:  # the control: these must fail here
            assert error > tolerance, name
        else:
            assert error < tolerance, name
            assert case.law not in grid.LIGHT_TAILS or abs(log) < np.log(1.1), name


def _entry_error(estimate, truth):
    sd = np.sqrt(np.diag(truth))
    return np.mean(((estimate - truth) / np.outer(sd, sd)) ** 2)


@pytest.mark.parametrize("shape", grid.SHAPES[1:], ids=str)
def test_few_rows_err_about_as_much_as_the_sample_covariance(tables, rng, full, shape):
    """By the root mean square error of the entries, in units of the true standard deviations."""
    cases, ratios = grid.cases(shape), {name: {} for name in ESTIMATORS}
    is_large = shape[1] > 100
    for case in cases if full else cases[:: 6 if is_large else 2]:
        errors = {name: [] for name in ESTIMATORS}
        for _ in range((5 if is_large else 40) if full else (1 if is_large else 4)):
            z = case.draw(rng)[0]
            varies = np.nanstd(z, axis=0) > 0
            truth = case.truth()[1][np.ix_(varies, varies)]
            for name, estimate in estimates(z[:, varies]).items():
                errors[name].append(_entry_error(estimate, truth))
        for name in filter(errors.get, errors):
            ratios[name][str(case)] = np.sqrt(np.mean(errors[name]) / np.mean(errors["sample"]))
    typical = {name: np.median(list(each.values())) for name, each in ratios.items()}
    cells = {k: f"{typical[k]:.2f}; {max(each.values()):.2f}" for k, each in ratios.items()}
    del cells["sample"]
    tables["grid-few-rows"].append({"n × p": "{} × {}".format(*shape)} | cells)
    assert max(typical["tuned"], typical["factor"]) < 1.5
