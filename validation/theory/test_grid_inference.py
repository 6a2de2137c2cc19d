"""Every test and interval on the grid of ordinary tables: how often it rejects the truth."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from joblib import Parallel, delayed
from scipy import stats

import robcovstat as rc
from validation import grid

DEPENDENT_GAPS = "missing where another is high"
CALLS = "mean", "alpha", "joint", "correlation", "equal", "variance", "loading"
RUNS = dict(zip(grid.SHAPES, (200, 600, 600, 200), strict=True))


def most_errors(call, case):
    if call in ("variance", "loading"):
        return 0.25 if (call, case.rows) == ("variance", grid.GARCH) else 0.12
    return 0.08 if case.rows == "independent" else 0.15 if call == "equal" else 0.1


def calls_on(case, rng, dependence):
    """For each call, a function that gives its share of errors on one draw."""
    (n, p), (means, cov) = case.shape, case.truth()
    options = {"dependence": dependence}
    y, whole = case.draw(rng)
    varies = np.ptp(whole, axis=0) > 0

    def mean():  # it takes no missing values
        found = rc.huber_mean_test(whole[:, varies], means[varies], **options)
        return np.mean(found.pvalue <= 0.05)

    def alpha():
        found = rc.factor_adjusted_test(y, popmean=means, **options)
        return np.mean(found.pvalue <= 0.05), found.joint_pvalue <= 0.05

    def correlation():
        return (
            rc.correlation_test(replace(case, correlation=0).draw(rng)[0], **options).pvalue <= 0.05
        )

    def equal():  # a column that is seen only late would be in one half only
        later = np.arange(n) % 2 if "half" in case.gaps else np.arange(n) >= n // 2
        shifted = y + later[:, None]
        found = rc.equal_covariance_test(
            shifted, groups=later, n_permutations=99, rng=rng, **options
        )
        return found.pvalue <= 0.05

    def variance():
        found = rc.variance_interval(y, **options)
        return np.mean((found.low > np.diag(cov)) | (found.high < np.diag(cov)))

    def loading():
        z, whole = replace(case, shape=(n, p + 1), correlation=0).draw(rng)
        z[0] = whole[0]  # a slope needs 21 values
        found = rc.loading_intervals(z[:, :-1] + whole[:, -1:], whole[:, -1], **options)
        return np.mean(np.abs(found.estimate - 1) > (found.high - found.low) / 2 + 1e-9)

    return mean, alpha, correlation, equal, variance, loading


def study(case, runs, rng, dependence=None):
    """Each run's share of errors for each of `CALLS`, and whether the call warned."""
    errors, warned = [], []
    for run in range(runs):
        # Columns that choose each other's rows would be biased, which another test checks.
        correlation = 0.5 * (run % 2) * (case.gaps != DEPENDENT_GAPS)
        allow = (case.rows != "independent" or "auto") if dependence is None else dependence
        for call in calls_on(replace(case, correlation=correlation), rng, allow):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = np.atleast_1d(call())
            errors += list(found)
            warned += [any("too " in str(w.message) for w in caught)] * len(found)
    return np.reshape(errors, (runs, -1)).astype(float), np.reshape(warned, (runs, -1))


def exceeds(errors, most, level):
    """Shares of columns vary at most as much as one column's errors do."""
    spread = np.sqrt(most * (1 - most)) if np.isin(errors, [0, 1]).all() else errors.std(ddof=1)
    return errors.mean() - most > stats.norm.isf(level) * spread / np.sqrt(len(errors))


def shown(call, errors, warned):
    rate = 1 - errors.mean() if call in ("variance", "loading") else errors.mean()
    return f"{rate:.2f}" + "*" * bool(warned.mean() > 0.4)


def test_every_cell(tables, rng, full):
    if not full:
        pytest.skip("one cell at a time needs the full size")
    cells = [case for shape in grid.SHAPES for case in grid.cases(shape)]
    jobs = zip(cells, rng.spawn(len(cells)), strict=True)
    results = Parallel(-1)(delayed(study)(case, RUNS[case.shape], own) for case, own in jobs)
    rows, faults = {}, []
    for case, (errors, warned) in zip(cells, results, strict=True):
        row = rows.setdefault(str(case), {call: [] for call in CALLS})
        for call, each, warns in zip(CALLS, errors.T, warned.T, strict=True):
            row[call].append(shown(call, each, warns))
            # A cell may miss its bound only in the runs that warn.
            parts, most = (each, each[~warns]), most_errors(call, case)
            if all(len(part) > 20 and exceeds(part, most, 1e-3) for part in parts):
                faults.append((call, str(case), case.shape, each.mean()))
    for name, row in rows.items():
        tables["grid-tests"].append({"Case": name} | {k: " ".join(x) for k, x in row.items()})
    assert not faults


@pytest.mark.parametrize("are_dependent", [False, True], ids=["independent", "dependent"])
def test_the_cells_together(rng, full, are_dependent):
    cases = [c for c in grid.cases((200, 20)) if (c.rows != "independent") == are_dependent]
    runs = (600 if full else 130) // len(cases)
    errors = np.vstack([study(case, runs, rng)[0] for case in cases])
    for call, each in zip(CALLS, errors.T, strict=True):
        assert not exceeds(each, np.mean([most_errors(call, case) for case in cases]), 0.01), call


def test_the_control_fails(rng):
    """Taken as independent, overlapping sums break every bound."""
    case = grid.Case(shape=(200, 20), rows="sums of five")
    errors = study(case, 30, rng, dependence=False)[0]
    for call, each in zip(CALLS, errors.T, strict=True):
        assert exceeds(each, most_errors(call, case), 0.01), call
