"""Tables whose outliers are known."""

from typing import NamedTuple

import numpy as np

# The rows, counted from 1, that the packages' help pages and the papers on them call outliers.
# Each has its package, and the columns that those papers use.
CLASSICS = {
    "hbk": ("robustbase", slice(3), range(1, 15)),
    "bushfire": ("robustbase", slice(None), [*range(7, 12), *range(31, 39)]),
    "wood": ("robustbase", slice(5), [4, 6, 8, 19]),
    "starsCYG": ("robustbase", slice(None), [11, 20, 30, 34]),
    "milk": ("robustbase", slice(None), [1, 2, 3, *range(12, 18), 41, 44, 47, 70, 74, 75]),
    "octane": ("rrcov", slice(1, None), [25, 26, 36, 37, 38, 39]),
}


def classic(name):
    """Its values, and a flag for each known outlier."""
    from rpy2.robjects import r

    from robcovstat.interop.r import from_r

    package, columns, rows = CLASSICS[name]
    load = r(
        "function(x, from) as.matrix(get(data(list = x, package = from, envir = environment())))"
    )
    values = np.asarray(from_r(load(name, package)), dtype=float)[:, columns]
    return values, np.isin(np.arange(1, len(values) + 1), rows)


def chain(p=20):
    return (-0.9) ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))


class Spoiled(NamedTuple):
    values: np.ndarray
    clean: np.ndarray
    cells: np.ndarray  # that were set
    rows: np.ndarray  # that were moved


def spoiled_chain(seed, cells=0.0, to=0.0, rows=0.0, cluster=0.0, df=np.inf):
    """200 rows of 20 columns. Shares of the cells are set `to` a value, and of the rows moved."""
    rng, truth = np.random.default_rng(seed), chain()
    clean = rng.standard_normal((200, 20)) @ np.linalg.cholesky(truth).T
    values, moved = clean.copy(), np.arange(200) < 200 * (rows + cluster)
    if cluster:  # tight, and eight deviations out on the axis of least variance
        variances, axes = np.linalg.eigh(truth)
        values[moved] = 0.1 * values[moved] + 8 * np.sqrt(variances[0]) * axes[:, 0]
    else:
        values[moved] += 1
    if df < np.inf:
        values *= np.sqrt((df - 2) / rng.chisquare(df, (200, 1)))
    values[bad := rng.random(values.shape) < cells] = to
    return Spoiled(values, clean, bad, moved)


CHAINS = {
    "Clean": {},
    "2% of cells set to 5": {"cells": 0.02, "to": 5},
    "10% of cells set to 3": {"cells": 0.1, "to": 3},
    "10% of cells set to 6": {"cells": 0.1, "to": 6},
    "30% of rows moved by 1": {"rows": 0.3},
    "20% of rows moved, and 5% of cells set to 5": {"rows": 0.2, "cells": 0.05, "to": 5},
    "15% of rows in a tight cluster": {"cluster": 0.15},
    "30% of rows in a tight cluster": {"cluster": 0.3},
    "Clean, with t(3) tails": {"df": 3},
}


def with_moved_cells(estimator):
    """The estimator, after 5% of its standardised cells have moved up or down by 5."""
    rng = np.random.default_rng(0)
    return lambda z: estimator(z + rng.choice([-5, 0, 5], z.shape, p=[0.025, 0.95, 0.025]))


NORMAL_LAWS = {
    "Independent": lambda rng, n, p: rng.standard_normal((n, p)),
    "Chain": lambda rng, n, p: rng.standard_normal((n, p)) @ np.linalg.cholesky(chain(p)).T,
    "Three factors": lambda rng, n, p: (
        rng.standard_normal((n, 3)) @ rng.standard_normal((3, p)) + rng.standard_normal((n, p))
    ),
}
