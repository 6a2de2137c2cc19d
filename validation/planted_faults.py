"""Plant one fault at a time; the quick theory suite must reject a claim for each.

A fault replaces a public function, so it does not depend on how the package is laid out. This
module is also the pytest plugin that plants it.
"""

import dataclasses
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import robcovstat as rc

ROOT = Path(__file__).parents[1]


class Fault(NamedTuple):
    function: str
    wrong: Callable  # takes the right function, and then its arguments
    likely_catcher: str  # runs first, to save time; any test may catch the fault


def small_standard_error(right, x, popmean=0.0, **options):
    # Moving the null away gives the statistic and p-value of the smaller standard error.
    estimate = right(x, popmean, **options).estimate
    result = right(x, estimate - (estimate - popmean) / 0.7, **options)
    return dataclasses.replace(result, stderr=0.7 * result.stderr)


def half_removed_low_rank(right, returns, factors=None, **options):
    p = np.shape(returns)[1]

    def pilot(z):
        joint = rc.huber_cov(z)
        if len(joint) > p:
            joint[:p, :p] += rc.schur_residual(joint, len(joint) - p).low_rank / 2
        return joint

    return right(returns, factors, **{"pilot": pilot} | options)


def halved_thresholds(right, returns, factors=None, *, tau=None, **options):
    n, p = np.shape(returns)
    if tau != "cv":
        tau = (2 * np.sqrt(np.log(p) / n) if tau is None else tau) / 2
    return right(returns, factors, tau=tau, **options)


def small_pvalues(right, *data, **options):
    result = right(*data, **options)
    return dataclasses.replace(result, pvalue=result.pvalue / 10)


def narrow_interval(right, *data, **options):
    return right(*data, **options | {"level": 0.8})


FAULTS = {
    "the correlation test ignores the factors": Fault(
        "correlation_test", lambda right, y, **options: right(y), "test_size_of_the_correlation"
    ),
    "pairs at four times the rate": Fault(
        "correlation_test",
        lambda right, y, **options: right(y, fdr=0.2, **options),
        "test_pairs_that",
    ),
    "p-values of two samples too small": Fault(
        "equal_covariance_test", small_pvalues, "test_two_samples"
    ),
    "variance intervals too narrow": Fault(
        "variance_interval", narrow_interval, "test_intervals_cover"
    ),
    "loading intervals too narrow": Fault(
        "loading_intervals", narrow_interval, "test_intervals_cover"
    ),
    "α does not grow with n": Fault(
        "huber_alpha", lambda right, n, v, eps: right(1, v, eps), "test_max_norm_bound"
    ),
    "standard error too small": Fault(
        "huber_mean_test", small_standard_error, "test_size_and_coverage"
    ),
    "wrong angle in the sine": Fault(
        "kendall_corr",
        lambda right, z, **options: np.sin(1.5 * rc.kendall_tau(z, **options)),
        "test_sine_identity",
    ),
    "low-rank part half removed": Fault(
        "factor_covariance", half_removed_low_rank, "test_rates_in_n"
    ),
    "thresholds too low": Fault("factor_covariance", halved_thresholds, "test_support_recovery"),
    "projection clips eigenvalues": Fault(
        "nearest_psd",
        lambda right, a, **options: right(a, **options | {"norm": "frobenius"}),
        "test_projection_near_a_singular_truth",
    ),
    "the default pilot is the sample covariance": Fault(
        "factor_covariance",
        lambda right, *data, **options: right(*data, **{"pilot": "sample"} | options),
        "test_default_estimator_beats_the_sample_pilot",
    ),
    "Huber's covariance is 5% too large": Fault(
        "huber_cov",
        lambda right, *data, **options: 1.05 * right(*data, **options),
        "test_pilot_is_consistent",
    ),
    "the default Huber mean is the plain mean": Fault(
        "huber_mean",
        lambda right, x, alpha=None, **options: right(
            x, np.inf if alpha is None else alpha, **options
        ),
        "test_default_mean_beats_the_sample_mean",
    ),
    "Catoni's mean is Huber's": Fault(
        "catoni_mean",
        lambda right, *data, **options: rc.huber_mean(*data, **options),
        "test_catoni_has_a_limit_of_its_own",
    ),
    "Kendall's covariance is the sample covariance": Fault(
        "kendall_cov",
        lambda right, z, **options: rc.sample_cov(z, **options),
        "test_default_pilot_beats_the_sample_covariance",
    ),
}


def pytest_addoption(parser):
    parser.addoption("--fault", choices=list(FAULTS), required=True, help="the fault to plant")


def pytest_configure(config):
    fault = FAULTS[config.getoption("--fault")]
    setattr(rc, fault.function, partial(fault.wrong, getattr(rc, fault.function)))


def pytest_collection_modifyitems(config, items):
    likely = FAULTS[config.getoption("--fault")].likely_catcher
    items.sort(key=lambda item: not item.name.startswith(likely))


def run_pytest(*arguments: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", *arguments, *sys.argv[1:]]
    # pytest cuts the reason for a failure to the terminal's width.
    environment = os.environ | {"COLUMNS": "1000"}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def catcher_of(name: str) -> str | None:
    """The first test to fail an assertion. A crash shows nothing about the claims."""
    run = run_pytest("-p", "validation.planted_faults", "--fault", name, "validation/theory")
    if run.returncode == 0:
        return None
    for line in run.stdout.splitlines():
        test, _, reason = line.removeprefix("FAILED ").partition(" - ")
        if line.startswith("FAILED ") and reason.startswith(("AssertionError", "assert ")):
            return test
    raise SystemExit(f"{name}: the suite crashed.\n{run.stdout}{run.stderr}")


def main() -> None:
    catchers = []
    for name in FAULTS:
        catchers.append(test := catcher_of(name))
        print(f"{name}: {f'caught by {test}' if test else 'MISSED'}", flush=True)
    if not all(catchers):
        raise SystemExit("The suite missed a fault.")
    if (run := run_pytest(*catchers)).returncode:
        raise SystemExit(f"A test fails with no fault planted, so it caught nothing.\n{run.stdout}")


if __name__ == "__main__":
    main()
