"""The backtest's test and interval, on series of losses that are built here without a backtest."""

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from robcovstat.inference.equal_loss import cosine_test
from robcovstat.study._bias import bias_interval
from validation.theory.test_sizes import ONE_VARIANCE, SWAPPED_VARIANCES

GAUSSIAN = np.inf


def returns(rng, df, shape):
    """With a variance of 1."""
    if df == GAUSSIAN:
        return rng.standard_normal(shape)
    return rng.standard_t(df, shape) * np.sqrt(1 - 2 / df)


def name_of(df):
    return "Gaussian" if df == GAUSSIAN else f"t({df})"


def at_most(rate, bound, runs):
    """To within four standard errors."""
    return rate <= bound + 4 * np.sqrt(bound * (1 - bound) / runs)


@pytest.mark.parametrize(
    ("dates", "window", "df"),
    [
        *((2016, 252, df) for df in (GAUSSIAN, 4, 3)),
        *((dates, window, 4) for dates, window in [(8064, 252), (756, 252), (696, 120)]),
    ],
)
def test_coverage_of_the_bias_statistic(tables, rng, full, dates, window, df):
    runs, sd, covered = 2000 if full else 100, 0.2, 0
    truth = np.exp(sd**2)  # the root mean square of a lognormal error
    for _ in range(runs):
        sums = np.cumsum(rng.standard_normal(dates + window))
        error = sd * (sums[window:] - sums[:-window]) / np.sqrt(window)
        standardised = pd.DataFrame(returns(rng, df, dates) * np.exp(error))
        _, low, high = bias_interval(standardised, window, 0.95)
        covered += low <= truth <= high
    design = {"Dates": f"{dates:,}", "Window": window, "Returns": name_of(df)}
    tables["bias-coverage"].append(design | {"Coverage": f"{covered / runs:.0%}"})
    assert at_most(1 - covered / runs, 0.1, runs)


def loss_differences(y, window, step):
    """Of two forecasts that are equally good by symmetry, and last of one that is 0.7 times it."""
    refits = window - 1 + np.arange(len(y) - window) // step * step
    variances, later = pd.DataFrame(y).rolling(window).var(ddof=0).to_numpy()[refits], y[window:]
    h, squares = variances / 2, later.mean(axis=1, keepdims=True) ** 2
    qlike, paper = np.log(h) + squares / h, np.abs(h - squares)
    weights = variances[:, ::-1] / variances.sum(axis=1, keepdims=True)
    held, swapped = ((w * later).sum(axis=1) ** 2 for w in (weights, weights[:, ::-1]))
    too_low = np.log(0.7 * h) + squares / (0.7 * h)
    return {
        "`qlike`": qlike[:, 0] - qlike[:, 1],
        "`paper_loss`": paper[:, 0] - paper[:, 1],
        "`min_variance`": held - swapped,
        "Power": qlike[:, 0] - too_low[:, 0],
    }


@pytest.mark.parametrize(
    ("dates", "window", "step", "df"),
    [
        (2016, 252, 21, GAUSSIAN),
        (2016, 252, 1, GAUSSIAN),
        (2016, 252, 21, 4),
        (2016, 60, 5, GAUSSIAN),
        *((dates, 252, 21, GAUSSIAN) for dates in (5040, 1008, 504)),
    ],
)
def test_size_and_power_of_the_cosine_test(tables, rng, full, dates, window, step, df):
    runs, rejected = 4000 if full else 100, []
    for _ in range(runs):
        differences = loss_differences(returns(rng, df, (window + dates, 2)), window, step)
        tests = {loss: cosine_test(x, window) for loss, x in differences.items()}
        rejected.append({loss: test.pvalue < 0.05 for loss, test in tests.items()})
    rates = pd.DataFrame(rejected).mean()
    design = {"Dates": f"{dates:,}", "Window": window, "Step": step, "Data": name_of(df)}
    shown = rates.map("{:.1%}".format).to_dict()
    tables["diebold-mariano"].append(design | {"`df`": int(tests["Power"].df)} | shown)
    assert at_most(rates.drop("Power").max(), 0.1, runs)


def test_those_series_are_a_backtests(rng):
    y = rng.standard_normal((252 + 2016, 2))
    options = {"window": 252, "step": 21, "weights": [0.5, 0.5], "n_jobs": 1}
    for loss in "qlike", "paper_loss", "min_variance":
        estimators = SWAPPED_VARIANCES if loss == "min_variance" else ONE_VARIANCE
        found = rc.backtest(y, None, estimators, **options).diebold_mariano(*estimators, loss=loss)
        built = cosine_test(loss_differences(y, 252, 21)[f"`{loss}`"], 252)
        assert (built.df, built.pvalue) == pytest.approx((found.df, found.pvalue))
