"""How far the groups' mean products differ, under the true labels and under permuted ones."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Integers
from .._kernels.runner import Runner, blocks
from ._units import Units

# The differences of all permutations for so many cells stay in cache.
_CELLS = 1 << 19
_NEGLIGIBLE = 1e-3  # of a product of columns with unit variance
_TRUST = 0.98  # in a group's own covariance; see `_box`


class Differences(NamedTuple):
    overall: Floats  # for each labelling, of which the first is the true one
    largest: Floats  # the same: the largest entry's, in standard errors
    entries: Floats  # the true labelling's, for the upper triangle by rows


def permuted_labels(labels: Integers, count: int, rng: np.random.Generator) -> Integers:
    """The `labels`, then `count` permutations of them; or all others, if there are no more."""
    sizes = np.bincount(labels).tolist()
    orders = math.lgamma(len(labels) + 1) - sum(math.lgamma(size + 1) for size in sizes)
    if orders < math.log(count + 1.5):
        return np.array(list(_every_order(tuple(sizes))))
    # Groups are cut from random keys by rank, which is faster than permuting.
    keys = rng.integers(1 << 32, size=(count + 1, len(labels)), dtype=np.uint32)
    found = np.zeros(keys.shape, dtype=np.int16)
    ordered = np.sort(keys, axis=1)
    for cut in np.cumsum(sizes)[:-1]:
        found += keys >= ordered[:, [cut]]
    found[0] = labels
    return found


def _every_order(sizes: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Of so many labels of each group, the sorted one first."""
    if not any(sizes):
        yield ()
    for k in np.flatnonzero(sizes).tolist():
        yield from (
            (k, *rest) for rest in _every_order((*sizes[:k], sizes[k] - 1, *sizes[k + 1 :]))
        )


def differences(units: Units, labels: Integers) -> Differences:
    """Each entry's is the χ² of a one-way analysis of its products, and the overall one their sum.

    Among few columns the overall one is Box's M, which also sees a change in a direction of little
    variance.
    """
    (n, p), n_groups = units.z.shape, int(labels[0].max()) + 1
    single: Any = np.float32  # twice as fast, and exact enough for a rank
    columns, cells = (np.ascontiguousarray(x.T, single) for x in (units.z, units.present))
    first_of, second_of = (side.astype(np.int32) for side in np.triu_indices(p))
    members = [(labels == g).astype(columns.dtype).T for g in range(n_groups - 1)]
    are_few = units.pooled is not None
    matrices = np.zeros((n_groups - 1, len(labels), p, p) if are_few else 0, columns.dtype)
    has_missing = not units.present.all()
    truth: Floats = np.eye(n_groups, dtype=columns.dtype)[units.group]

    def of_entries(some: slice) -> tuple[Floats, ...]:
        squares, largest, entries = np.zeros(len(labels)), np.zeros(len(labels)), []
        neighbours, compared = np.zeros(labels.shape[1] - 1), np.zeros(len(labels))
        for part in blocks(some.stop - some.start, max(_CELLS // max(n, len(labels)), 64)):
            i, j = first_of[some][part], second_of[some][part]
            products = columns[i] * columns[j]
            shared = cells[i] * cells[j] if has_missing else cells[:1]
            counts = np.maximum(shared.sum(axis=1, keepdims=True), 2)
            products -= shared * (products.sum(axis=1, keepdims=True) / counts)
            sd = np.sqrt(np.einsum("et,et->e", products, products)[:, None] / (counts - 1))
            # Independent columns have 1. Rare events that have not met yet seem to have far less.
            products /= (sd := np.maximum(sd, 1))
            true = _Sums(*((x @ truth).astype(float) for x in (shared, products, products**2)))
            if has_missing and units.length == 1:
                squares[0] -= true.from_uneven_missingness(truth.mean(axis=0))
            if units.length > 1:
                products, shared = (units.sums(x) for x in (products, shared))
                neighbours += _neighbours(products, shared, units.length)
            chi = None
            for k, contrast in enumerate(_contrasts(products, shared, members)):
                if are_few:
                    matrices[k][:, i, j] = matrices[k][:, j, i] = (contrast * sd).T
                contrast *= contrast
                chi = contrast if chi is None else chi + contrast
            assert chi is not None
            squares += chi.sum(axis=0)
            # A permutation may give one group all of a short column.
            if has_missing and units.length > 1:
                compared += np.count_nonzero(chi, axis=0)
            np.maximum(largest, chi.max(axis=0), out=largest)
            entries.append(chi[:, 0] * true.welch_share())
        return squares, largest, np.concatenate(entries), neighbours, compared

    work = float(labels.size) * p * p * n_groups
    parts = Runner().map(of_entries, blocks(len(first_of), 1 << 15), work)
    squares, largest, entries, neighbours, compared = zip(*parts, strict=True)
    if units.pooled is not None:
        overall = _box(units, units.pooled, matrices)
    else:
        overall = np.sum(squares, axis=0)
        if units.length > 1:  # blocks side by side are a little alike under the null hypothesis too
            rows = np.bincount(units.group)[labels[:, 1:]]
            overall -= 2 * (labels[:, 1:] == labels[:, :-1]) / rows @ np.sum(neighbours, axis=0)
            overall /= np.maximum(np.sum(compared, axis=0), 1)
    # The root of a rounded square must not fall below the entry that it came from.
    reach = np.sqrt(np.max(largest, axis=0)) * (1 + 1e-6)
    return Differences(overall, reach, np.sqrt(np.concatenate(entries)))


def _contrasts(products: Floats, shared: Floats, members: list[Floats]) -> Iterator[Floats]:
    """Helmert's: each group against all later ones, in standard errors. A column a labelling.

    The `products` have a mean of 0 and a variance of 1, on the cells that are `shared`.
    """
    rest: Floats | None = None
    left = shared.sum(axis=1, keepdims=True)
    for member in members:
        sums, counts = products @ member, shared @ member
        contrast = sums if rest is None else sums - rest * (counts / np.maximum(left, 1))
        if len(members) > 1:
            rest = -sums if rest is None else rest - sums
        later = left - counts
        counts *= later
        np.divide(left, np.maximum(counts, 1, out=counts), out=counts)
        contrast *= np.sqrt(counts, out=counts)
        left = later
        yield contrast


def _box(units: Units, pooled: Floats, contrasts: Floats) -> Floats:
    """Box's (1949) M, −Σ n log det(S⁻¹ Sₖ) over the groups, from their Helmert `contrasts`."""
    rows, level = np.bincount(units.group), np.linalg.slogdet(pooled)[1]
    # Each Sₖ leans a little on S, since a small group's is singular; and more where entries come
    # from different rows.
    trust = _TRUST * units.present.mean() ** 2
    total, later = np.zeros(contrasts.shape[1]), pooled
    for k, (own, left) in enumerate(zip(rows[:-1], rows[::-1].cumsum()[::-1], strict=False)):
        step = contrasts[k] * (trust * np.sqrt(own * (left - own) / left))
        total -= own * (np.linalg.slogdet(later + step / own)[1] - level)
        later = later - step / (left - own)
    return np.asarray(total - rows[-1] * (np.linalg.slogdet(later)[1] - level))


def _neighbours(sums: Floats, counts: Floats, length: int) -> Floats:
    """The inner product of each block with the next, less the mean of those further apart."""
    seen = counts > 0
    near, adjacent = sums[:, 1:] * sums[:, :-1], seen[:, 1:] & seen[:, :-1]
    n_blocks = seen.sum(axis=1)
    n_far = np.maximum(n_blocks * (n_blocks - 1) - 2 * adjacent.sum(axis=1), 1)
    # An entry's blocks sum to zero, and so do all their products.
    far = -(np.einsum("eu,eu->e", sums, sums) + 2 * near.sum(axis=1)) / n_far
    as_if_full = length * n_blocks / np.maximum(counts.sum(axis=1), 1)
    return np.asarray((as_if_full[:, None] * (near - far[:, None] * adjacent)).sum(axis=0))


class _Sums(NamedTuple):
    """Of each entry's products in each true group: their number, sum and sum of squares."""

    counts: Floats
    sums: Floats
    squares: Floats

    def welch_share(self) -> Floats:
        """Welch's (1951) χ² of each entry over the pooled one, up to 1.

        Permuting pools the groups' variances of a product, which is right only if no entry differs.
        """
        divisor = np.maximum(self.counts, 2)
        means = self.sums / divisor
        variances = (self.squares - self.sums * means) / (divisor - 1)
        precision = self.counts / np.maximum(variances, _NEGLIGIBLE)
        centre = (precision * means).sum(axis=1) / nonzero(precision.sum(axis=1))
        welch = (precision * (means - centre[:, None]) ** 2).sum(axis=1)
        df = divisor.min(axis=1) - 1  # a cautious count, with which Student's t² becomes a χ²
        pooled = (self.sums * means).sum(axis=1)
        return np.asarray(np.minimum(df * np.log1p(welch / df), pooled) / nonzero(pooled))

    def from_uneven_missingness(self, shares: Floats) -> float:
        """What the sum of all χ² owes to one group's lacking more values than the others.

        Its cells then weigh more than in a permutation, where each group has its `shares` of them.
        """
        total = np.maximum(self.counts.sum(axis=1, keepdims=True), 1)
        excess = self.squares - self.counts * self.squares.sum(axis=1, keepdims=True) / total
        return float(np.sum(excess * (1 / np.maximum(self.counts, 1) - 1 / (shares * total))))
