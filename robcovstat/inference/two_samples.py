"""Whether two samples, or several groups, have the same covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.memory import require_bytes
from .._input.messages import listing
from .._input.options import integer
from .._input.types import Data, Floats, Seed
from ..model._summary import Summary
from ._dependence import asked_for, described
from ._permutations import Differences, differences, permuted_labels
from ._reports import report
from ._samples import Samples, read_samples
from ._units import exchangeable_units

_MOST_PAIRS = 100
# Among fewer columns, the overall difference sees one large entry by itself.
_MANY_COLUMNS = 30
# Of the level, for the test of shape. The rest lets the best of 35 arrangements pass at 5%.
_SHAPE_SHARE = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class EqualCovarianceTest:
    """The result of `equal_covariance_test`.

    Attributes
    ----------
    statistic : float
        Fisher's combination of the p-values of the overall difference and of the largest entry's.
    pvalue : float
        The share of the permutations with a statistic as large.
    pairs : DataFrame
        The 100 entries that differ most: the columns ``first`` and ``second``, which are the same
        for a variance; each sample's covariance, ``in_first`` and ``in_second``; the ``statistic``,
        positive if the second's is larger; and an ``adjusted_pvalue`` that allows for all entries.
        With more than two groups, each has a column ``in_<label>``, and the statistic has no sign.
    n_obs : tuple of int
        The rows of each sample.
    n_columns, n_permutations : int
        The numbers of columns and of permutations.
    groups : tuple or None
        The labels, in the order of ``n_obs``.
    dependence : bool
        Whether dependence between rows was allowed for.
    """

    statistic: float
    pvalue: float
    pairs: pd.DataFrame
    n_obs: tuple[int, ...]
    n_columns: int
    n_permutations: int
    groups: tuple[Any, ...] | None = None
    dependence: bool = False

    def summary(self) -> Summary:
        """The setting, the p-value and the entries that differ most."""
        facts: dict[str, object] = {
            **({"Groups": listing(self.groups)} if self.groups else {}),
            "Columns": self.n_columns,
            "Observations": f"{listing(self.n_obs[:-1], len(self.n_obs))} and {self.n_obs[-1]}",
            "Rows": described(self.dependence),
            "P-value": f"{self.pvalue:.3g}, from {self.n_permutations:,} permutations",
        }
        return report("Test of equal covariances", facts, self.pairs, ".pairs")

    def __repr__(self) -> str:
        return f"EqualCovarianceTest(statistic={self.statistic:.4g}, pvalue={self.pvalue:.3g})"


def equal_covariance_test(
    first: Data,
    second: Data | None = None,
    *,
    groups: Any = None,
    n_permutations: int = 999,
    rng: Seed = None,
    dependence: bool | str = "auto",
) -> EqualCovarianceTest:
    """Test that groups differ in nothing but their means, against a change in the covariance.

    Each group is centred, and the rows are permuted between the groups, so it needs no normal
    distribution and p may exceed n. Rows that depend on their neighbours are permuted in blocks. It
    has power against many small differences between the covariances, and against one large one. The
    cost is O(n p²) for each permutation and group. The centres are estimated, so the level is
    approximate.

    Parameters
    ----------
    first, second : (n, p) array or DataFrame
        Two samples, with at least 8 rows each. Columns are matched by label. Values may be missing.
    groups : array, list, Categorical, Series or str, optional
        In place of `second`: one of two or more labels for each row of `first`, or the name of the
        column that holds them. A Series is matched to labelled rows by label.
    n_permutations : int
        The number of permutations. The p-value is at least 1 / (n_permutations + 1).
    rng : int or Generator, optional
        The seed or source of the permutations.
    dependence : "auto" or bool
        Whether to allow for rows that depend on their neighbours. "auto" does where the rows are
        dated. It takes others as independent, and warns if neighbouring rows are correlated.

    Returns
    -------
    EqualCovarianceTest

    References
    ----------
    - Box (1949), Biometrika 36, 317-346.
    - Cai, Liu and Xia (2013), Journal of the American Statistical Association 108, 265-277.
    - Westfall and Young (1993), Resampling-Based Multiple Testing, Wiley.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_t(4, (400, 20))
    >>> z[200:, 1] = (z[200:, 0] + z[200:, 1] / 4) + 5
    >>> result = equal_covariance_test(z[:200], z[200:], rng=0)
    >>> result.pvalue < 0.05, result.pairs.loc[0, ["first", "second"]].astype(int).tolist()
    (True, [0, 1])
    >>> equal_covariance_test(z, groups=np.arange(400) // 100, rng=0).n_obs
    (100, 100, 100, 100)
    """
    count, generator = integer(n_permutations, "n_permutations", 1), np.random.default_rng(rng)
    samples = read_samples(first, second, groups)
    allow, p = asked_for(dependence, samples.are_dated), len(samples.columns)
    n, n_groups = sum(map(len, samples.values)), len(samples.values)
    require_bytes(4.0 * (n_groups + 2) * n * count, f"{count:,} permutations of {n:,} rows")
    found, *of_shape = (
        differences(units, permuted_labels(units.labels, count, generator))
        for units in exchangeable_units(samples.values, allow)
    )
    statistic, pvalue = _combined(found, p)
    for other in of_shape:
        pvalue = min(pvalue / (1 - _SHAPE_SHARE), _combined(other, p)[1] / _SHAPE_SHARE, 1)
    setting = tuple(map(len, samples.values)), p, count, samples.labels, bool(allow)
    return EqualCovarianceTest(statistic, pvalue, _pairs(samples, found), *setting)


def _combined(found: Differences, p: int) -> tuple[float, float]:
    """Fisher's sum of the two statistics' p-values, and its own p-value."""
    from scipy.stats import rankdata

    # Permutations that differ only by rounding are ties.
    both = np.c_[found.overall, found.largest]
    both = np.where(np.isclose(both, both[0], rtol=1e-5, atol=0), both[0], both)
    pvalues = rankdata(-both, "max", axis=0) / len(both)
    sums = -2 * np.log(pvalues) @ [1, min(p / _MANY_COLUMNS, 1) ** 2]
    return float(sums[0]), float(np.mean(sums >= sums[0] - 1e-9))


def _pairs(samples: Samples, found: Differences) -> pd.DataFrame:
    """The entries that differ most, with Westfall and Young's p-values."""
    top = np.argpartition(-found.entries, min(_MOST_PAIRS, len(found.entries)) - 1)[:_MOST_PAIRS]
    top = top[np.argsort(-found.entries[top], kind="stable")]
    i, j = (side[top] for side in np.triu_indices(len(samples.columns)))
    covariances, sizes = (
        [_covariances(x[:, i], x[:, j]) for x in samples.values],
        found.entries[top],
    )
    is_pair = len(covariances) == 2
    names = ("first", "second") if is_pair or not samples.labels else samples.labels
    return pd.DataFrame(
        {
            "first": samples.columns[i],
            "second": samples.columns[j],
            **{f"in_{name}": x for name, x in zip(names, covariances, strict=True)},
            "statistic": np.where(is_pair & (covariances[1] < covariances[0]), -sizes, sizes),
            "adjusted_pvalue": (found.largest[:, None] >= sizes).mean(axis=0),
        }
    )


def _covariances(x: Floats, y: Floats) -> Floats:
    """Of each column of x with the same column of y, on the rows that they share."""
    shared = ~np.isnan(x + y)
    counts = np.where(shared.sum(axis=0) > 1, shared.sum(axis=0), np.nan)
    x, y = (np.where(shared, z - np.where(shared, z, 0).sum(axis=0) / counts, 0) for z in (x, y))
    return np.asarray((x * y).sum(axis=0) / nonzero(counts - 1))
