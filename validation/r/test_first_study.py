"""Factors beside R's `factanal`, groups on MASS's glass, and the warning on small tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import robcovstat as rc
from robcovstat.interop.r import from_r, r_function, to_r
from validation.r_setup import require_r

# Orthogonal factors of 5, 4 and 3 columns. No column loads on two, so varimax leaves them be.
LOADINGS = np.zeros((12, 3))
LOADINGS[range(12), [0] * 5 + [1] * 4 + [2] * 3] = np.tile([0.8, 0.7, 0.6], 4)
UNIQUE = 1 - (LOADINGS**2).sum(axis=1)


def draw(rng, n=2000):
    return rng.standard_normal((n, 3)) @ LOADINGS.T + UNIQUE**0.5 * rng.standard_normal((n, 12))


def factanal(y, rotation="varimax"):
    found = r_function("stats::factanal")(to_r(y), 3, rotation=rotation)
    return np.column_stack([np.asarray(found.rx2(name)) for name in ("loadings", "uniquenesses")])


def ours(y, rotation="varimax"):
    found = rc.factor_analysis(y, 3, rotation=rotation, nan_policy="em")
    return np.column_stack([found.loadings, found.uniquenesses])


def error(found):
    """The root mean square, with each true factor matched to the nearest found."""
    order = np.abs(LOADINGS.T @ found[:, :3]).argmax(axis=1)
    return np.sqrt(np.mean((found[:, [*order, 3]] - np.column_stack([LOADINGS, UNIQUE])) ** 2))


@pytest.mark.parametrize("rotation", ["varimax", "promax", "none"])
def test_normal_rows_give_factanals_numbers(r, tables, rng, full, rotation):
    worst = 0
    for _ in range(50 if full else 3):
        y = draw(rng)
        y[:, 5:] += 0.3 * y[:, :1]  # so that there is something to rotate
        worst = max(worst, np.abs(ours(y, rotation) - factanal(y, rotation)).max())
    tables["factanal-agreement"].append(
        {"Rotation": rotation, "Largest difference": f"{worst:.3f}"}
    )
    assert worst < 0.03


@pytest.mark.parametrize("rows", ["normal", "t(3)", "20% missing"])
def test_the_error_beside_factanals(r, tables, rng, full, rows):
    errors = []
    for _ in range(100 if full else 8):
        y = draw(rng)
        if rows == "t(3)":
            y /= np.sqrt(rng.chisquare(3, (2000, 1)))
        if rows == "20% missing":
            y[rng.random(y.shape) < 0.2] = np.nan
        errors.append([error(ours(y)), error(factanal(y[~np.isnan(y).any(axis=1)]))])
    own, theirs = np.transpose(errors)
    tables["factanal-errors"].append(
        {
            "Rows": rows,
            "`factor_analysis`": f"{own.mean():.3f}",
            "`factanal`": f"{theirs.mean():.3f}",
            "Runs in which ours is less": f"{np.mean(own < theirs):.2f}",
        }
    )
    assert own.mean() < (1.02 if rows == "normal" else 0.7) * theirs.mean()


def test_discriminant_analysis_of_glass(r):
    """One type has nine rows, and is constant in three columns."""
    require_r("MASS")
    glass = from_r(r("MASS::fgl"))
    fit, x = rc.tuned_covariance(glass, groups="type"), glass.drop(columns="type")
    priors = glass["type"].value_counts(normalize=True)
    scores = {
        kind: fit.log_likelihood(x, groups=kind) + np.log(priors[kind]) for kind in priors.index
    }
    right = (pd.DataFrame(scores).idxmax(axis=1) == glass["type"].astype(str)).mean()
    assert right > LinearDiscriminantAnalysis().fit(x, glass["type"]).score(x, glass["type"]) - 0.05


@pytest.mark.parametrize("name", ["mtcars", "robustbase::wood"])
def test_small_tables_are_sent_to_the_tuned_estimate(r, name):
    require_r("robustbase")
    table = from_r(r(name))
    with pytest.warns(UserWarning, match="dropped correlations.*Use tuned_covariance"):
        rc.factor_covariance(table)
    assert_allclose(rc.tuned_covariance(table).correlation, table.corr(), atol=0.4)
