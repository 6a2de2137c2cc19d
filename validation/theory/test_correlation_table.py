"""`correlation_intervals`: its coverage on the grid, and the edges that it finds in a chain."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from joblib import Parallel, delayed
from scipy import linalg

import robcovstat as rc
from validation import grid

CORRELATIONS = 0, 0.5, 0.85
# The shapes, their runs at each correlation, and whether the pairs are partial.
COLUMNS = {
    "200 × 20": ((200, 20), 100, False),
    "200 × 20, partial": ((200, 20), 100, True),
    "20,000 × 6": ((20_000, 6), 60, False),
    "60 × 500": ((60, 500), 8, False),
}


def intervals(y, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return rc.correlation_intervals(y, nan_policy="em", **options)


def coverage(case, runs, partial, rng):
    """Each run's share of pairs covered: by our intervals, and by Fisher's about our estimate."""
    cov = case.truth()[1]
    matrix = np.linalg.inv(cov) if partial else cov
    sd, found = np.sqrt(matrix.diagonal()), []
    truth = (matrix / np.outer(sd, sd))[np.triu_indices(len(cov), 1)] * (-1 if partial else 1)
    while len(found) < runs:
        y = case.draw(rng)[0]
        if not (varies := np.nanstd(y, axis=0) > 0).all():  # a flag with no event
            y[0, ~varies] = 1
        table = intervals(y, partial=partial, dependence=case.rows != "independent")
        errors = np.arctanh(table["correlation"].clip(-0.999, 0.999)) - np.arctanh(truth)
        fisher = np.abs(errors) * np.sqrt(table["n"] - 3 - partial * (len(cov) - 2)) < 1.96
        found.append([np.mean((table["low"] <= truth) & (truth <= table["high"])), fisher.mean()])
    return np.array(found)


def least_coverage(case):
    return 0.88 if case.law in ("lognormal", "0/1") else 0.91


def test_every_cell(tables, rng, full):
    if not full:
        pytest.skip("one cell at a time needs the full size")
    for case in grid.cases():
        jobs = [
            (replace(case, shape=shape, correlation=correlation), runs, partial)
            for shape, runs, partial in COLUMNS.values()
            for correlation in CORRELATIONS
        ]
        found = Parallel(-1)(
            delayed(coverage)(*job, own)
            for job, own in zip(jobs, rng.spawn(len(jobs)), strict=True)
        )
        ours, fishers = np.array([x.mean(axis=0) for x in found]).T.reshape(2, len(COLUMNS), -1)
        cells = {**dict(zip(COLUMNS, ours, strict=True)), "Fisher's, 200 × 20": fishers[0]}
        row = {name: " ".join(f"{x:.2f}" for x in each) for name, each in cells.items()}
        tables["grid-correlations"].append({"Case": str(case)} | row)
        assert ours[:2].min() >= least_coverage(case), case


@pytest.mark.parametrize("law", grid.LAWS)
def test_each_law_at_200_rows(rng, law):
    case = grid.Case(law, (200, 20))
    ours, fishers = coverage(case, 25, False, rng).mean(axis=0)
    assert least_coverage(case) <= ours < 0.99
    if law in (grid.ELLIPTICAL, "lognormal", "0/1"):  # the control
        assert fishers < 0.88


@pytest.mark.parametrize(
    ("rows", "df", "missing"), [("normal", None, 0), ("t(5)", 5, 0), ("20% missing", None, 0.2)]
)
def test_the_edges_of_a_chain(tables, rng, full, rows, df, missing):
    root, found = np.linalg.cholesky(linalg.toeplitz(0.5 ** np.arange(20))), []
    for _ in range(500 if full else 40):
        y = rng.standard_normal((500, 20)) @ root.T
        y /= np.sqrt(rng.chisquare(df, (500, 1))) if df else 1
        y[rng.random(y.shape) < missing] = np.nan
        edges = intervals(y, partial=True).query("adjusted_pvalue <= 0.05")
        is_true = edges["second"] - edges["first"] == 1
        found.append([is_true.sum() == 19, 1 - is_true.mean()])
    complete, false = np.transpose(found)
    tables["chain"].append(
        {
            "Rows": rows,
            "Runs that find all 19": f"{complete.mean():.2f}",
            "False discovery rate": f"{false.mean():.3f}",
        }
    )
    assert false.mean() < 0.05 + 2.5 * false.std() / np.sqrt(len(false))
    assert complete.mean() > (0.97 if rows == "normal" else 0.5)
