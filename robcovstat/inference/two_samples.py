"""Whether two samples have the same covariance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._input.guards import nonzero
from .._input.matrix import positions
from .._input.options import integer
from .._input.table import Table, as_table
from .._input.types import Data, Floats, Integers, Mask, Seed
from .._kernels.runner import Runner, blocks
from ..model._summary import Summary
from ._reports import column_names, report
from ._residuals import bounded

_LEAST_ROWS, _MOST_PAIRS = 8, 100
# The gaps of all shuffles for so many cells stay in cache.
_CELLS = 1 << 19
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class EqualCovarianceTest:
    """The result of `equal_covariance_test`.

    Attributes
    ----------
    statistic : float
        Fisher's combination of the p-values of the sum of squared gaps and of the largest gap.
    pvalue : float
        The share of the shuffles with a statistic as large.
    pairs : DataFrame
        The 100 entries that differ most: the columns ``first`` and ``second``, which are the same
        for a variance; each sample's covariance, ``in_first`` and ``in_second``; the ``statistic``,
        positive if the second's is larger; and an ``adjusted_pvalue`` that allows for all entries.
    n_obs : tuple of int
        The rows of each sample.
    n_columns, n_permutations : int
        The numbers of columns and of shuffles.
    """

    statistic: float
    pvalue: float
    pairs: pd.DataFrame
    n_obs: tuple[int, int]
    n_columns: int
    n_permutations: int

    def summary(self) -> Summary:
        """The setting, the p-value and the entries that differ most."""
        facts: dict[str, object] = {
            "Columns": self.n_columns,
            "Observations": "{} and {}".format(*self.n_obs),
            "P-value": f"{self.pvalue:.3g}, from {self.n_permutations:,} shuffles",
        }
        return report("Test of equal covariances", facts, self.pairs, ".pairs")

    def __repr__(self) -> str:
        return f"EqualCovarianceTest(statistic={self.statistic:.4g}, pvalue={self.pvalue:.3g})"


def equal_covariance_test(
    first: Data, second: Data, *, n_permutations: int = 999, rng: Seed = None
) -> EqualCovarianceTest:
    """Test that two samples differ in nothing but their means, against a change in the covariance.

    Each sample's rows are paired at random. The differences within pairs have no mean, so shuffling
    them between the samples gives an exact test, for any tails and any p. It has power against many
    small gaps between the covariances, and against one large gap. The cost is O(n p²) a shuffle.

    Parameters
    ----------
    first, second : (n, p) array or DataFrame
        Independent rows, at least 8 in each. Columns are matched by label. Gaps are allowed.
    n_permutations : int
        The number of shuffles. The p-value is at least 1 / (n_permutations + 1).
    rng : int or Generator, optional
        The seed or source of the pairing and the shuffles.

    Returns
    -------
    EqualCovarianceTest

    References
    ----------
    - Cai, Liu and Xia (2013), Journal of the American Statistical Association 108, 265-277.
    - Westfall and Young (1993), Resampling-Based Multiple Testing, Wiley.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_t(4, (400, 20))
    >>> z[200:, 1] = (z[200:, 0] + z[200:, 1] / 4) + 5
    >>> result = equal_covariance_test(z[:200], z[200:], rng=0)
    >>> result.pvalue < 0.05, result.pairs.loc[0, ["first", "second"]].astype(int).tolist()
    (True, [0, 1])
    """
    from scipy.stats import rankdata

    count, generator = integer(n_permutations, "n_permutations", 1), np.random.default_rng(rng)
    a, b, names = _read_samples(first, second)
    x, y = _differences(a, generator), _differences(b, generator)
    pooled = np.vstack([_with_gaps_of(x, y, generator), _with_gaps_of(y, x, generator)])
    present = ~np.isnan(pooled)
    # The first row of labels is the true one.
    labels = np.tile(np.arange(len(pooled)) >= len(x), (count + 1, 1))
    labels[1:] = generator.permuted(labels[1:], axis=1)
    squares, largest, (i, j, gaps) = _gaps(bounded(np.nan_to_num(pooled), present), present, labels)

    pvalues = rankdata(-np.c_[squares, largest], "max", axis=0) / (count + 1)
    combined = -2 * np.log(pvalues).sum(axis=1)
    pairs = {
        "first": names[i],
        "second": names[j],
        "in_first": _covariances(a[:, i], a[:, j]),
        "in_second": _covariances(b[:, i], b[:, j]),
        "statistic": gaps.astype(float),
        "adjusted_pvalue": (largest[:, None] >= np.abs(gaps)).mean(axis=0),
    }
    pvalue = float(np.mean(combined >= combined[0] - 1e-9))
    return EqualCovarianceTest(
        float(combined[0]), pvalue, pd.DataFrame(pairs), (len(a), len(b)), len(names), count
    )


def _read_samples(first: Data, second: Data) -> tuple[Floats, Floats, pd.Index]:
    """Both with their columns in the first's order, and without empty rows."""
    checks = {"gap_remedy": None, "min_rows": _LEAST_ROWS, "min_history": 4, "allow_constant": True}
    a: Table = as_table(first, "first", **checks)
    b: Table = as_table(second, "second", **checks)
    values = b.values
    if a.columns is not None and b.columns is not None:
        values = values[:, positions(b.columns, a.columns, "second")]
    if a.values.shape[1] != values.shape[1]:
        raise ValueError(
            f"first and second must have the same columns; got {a.values.shape[1]} and "
            f"{values.shape[1]}. Rows are observations."
        )
    x, y = (z[~np.isnan(z).all(axis=1)] for z in (a.values, values))
    return x, y, column_names(b if a.columns is None else a)


def _differences(x: Floats, rng: np.random.Generator) -> Floats:
    """Of random pairs of rows. Rows with like gaps go together, so that few cells are lost."""
    x = rng.permutation(x)
    x = x[np.lexsort(np.packbits(np.isnan(x), axis=1).T)][: len(x) // 2 * 2]
    return np.asarray(x[::2] - x[1::2])


def _with_gaps_of(x: Floats, other: Floats, rng: np.random.Generator) -> Floats:
    """`x`, with cells hidden until no column is fuller than in the `other` sample.

    Shuffling is a test only if nothing else tells the samples' rows apart. So each row borrows the
    gaps of a row of the other sample, in each column as often as evens out their shares.
    """
    gaps = np.isnan(other)
    if not gaps.any():
        return x
    own, wanted = np.isnan(x).mean(axis=0), gaps.mean(axis=0)
    chance = (wanted - own) / nonzero(wanted * (1 - own))
    borrowed = gaps[rng.permutation(np.resize(rng.permutation(len(other)), len(x)))]
    return np.where(borrowed & (rng.random((len(x), 1)) < chance), np.nan, x)


def _gaps(
    z: Floats, present: Mask, labels: Mask
) -> tuple[Floats, Floats, tuple[Integers, Integers, Floats]]:
    """For each row of labels, the sum of squares and the largest of all entries' gaps.

    A gap is the difference of the groups' mean products, over its standard deviation under
    shuffling. Last come the places and the sizes of the largest gaps under the first labels.
    """
    (n, p), second = z.shape, labels.astype(np.float32)
    columns, cells = (np.ascontiguousarray(x.T, dtype=np.float32) for x in (z, present))
    first_of, second_of = (side.astype(np.int32) for side in np.triu_indices(p))
    has_gaps, in_second = not present.all(), np.count_nonzero(labels[0])

    def of_entries(some: slice) -> tuple[Floats, Floats, Floats]:
        squares, largest, observed = np.zeros(len(labels)), np.zeros(len(labels)), []
        for part in blocks(some.stop - some.start, _CELLS // max(n, len(labels)) + 1):
            i, j = first_of[some][part], second_of[some][part]
            products, shared = (
                columns[i] * columns[j],
                cells[i] * cells[j] if has_gaps else cells[:1],
            )
            counts = np.maximum(shared.sum(axis=1, keepdims=True), 2)
            products -= shared * (products.sum(axis=1, keepdims=True) / counts)
            sd = np.sqrt(np.einsum("et,et->e", products, products)[:, None] / (counts - 1))
            products /= np.maximum(sd, _NEGLIGIBLE)  # where all products are equal, there is no gap
            if has_gaps:
                sizes = shared @ second.T
                gaps = (
                    products @ second.T * np.sqrt(counts / np.maximum(sizes * (counts - sizes), 1))
                )
            else:
                gaps = (products * (n / in_second / (n - in_second)) ** 0.5) @ second.T
            observed.append(gaps[:, 0].copy())
            gaps *= gaps
            squares += gaps.sum(axis=0)
            np.maximum(largest, gaps.max(axis=0), out=largest)
        return squares, largest, np.concatenate(observed)

    parts = Runner().map(of_entries, blocks(len(first_of), 1 << 15), float(labels.size) * p * p)
    squares, largest, observed = zip(*parts, strict=True)
    gaps = np.concatenate(observed)
    top = np.argpartition(-np.abs(gaps), min(_MOST_PAIRS, len(gaps)) - 1)[:_MOST_PAIRS]
    top = top[np.argsort(-np.abs(gaps[top]), kind="stable")]
    # The root of a rounded square must not fall below the gap that it came from.
    reach = np.sqrt(np.max(largest, axis=0)) * (1 + 1e-6)
    return np.sum(squares, axis=0), reach, (first_of[top], second_of[top], gaps[top])


def _covariances(x: Floats, y: Floats) -> Floats:
    """Of each column of x with the same column of y, on the rows that they share."""
    shared = ~np.isnan(x + y)
    counts = np.where(shared.sum(axis=0) > 1, shared.sum(axis=0), np.nan)
    x, y = (np.where(shared, z - np.where(shared, z, 0).sum(axis=0) / counts, 0) for z in (x, y))
    return np.asarray((x * y).sum(axis=0) / nonzero(counts - 1))
