"""Warnings of patterns of missing values that an estimate cannot be trusted with."""

import numpy as np

from .._input.guards import nonzero
from .._input.notes import Note
from .._input.table import Table
from .._input.types import Floats, Integers, Mask
from .._kernels.runner import blocks
from .._matrices.conditional import Patterns
from ..stages._series import row_quantiles, winsorised

# Two rows always lie on a line, so they say nothing of a correlation.
_LEAST_SHARED, _MOST_NAMED, _BLOCK = 3, 3, 512
# The chance of a false warning on a whole table, and the least difference that is plain.
_LEVEL, _PLAIN = 1e-4, 0.3
# Only so many patterns are tested, those with the most rows on both sides.
_MOST_PATTERNS, _LEAST_ROWS = 200, 10
# Rows sorted by the cause look like a trend, so only this much autocorrelation is allowed for.
_MOST_ALIKE = 0.8
# Missing values are scattered, and not in long stretches, below this autocorrelation.
_SCATTERED = 0.5


def unseen_pair_notes(y: Table) -> tuple[Note, ...]:
    """A warning for the pairs of columns that share no row, or next to none."""
    patterns = Patterns(np.isnan(y.values).T)
    if 2 * patterns.sizes.min() >= len(y.values) + _LEAST_SHARED:  # any two must overlap
        return ()
    lacking, starts, columns = patterns.groups
    present, sizes, firsts = (~lacking).astype(np.float32), np.diff(starts), columns[starts[:-1]]
    named, count = [], 0
    for some in blocks(len(present), _BLOCK):
        shared = present[some] @ present.T
        i, j = np.nonzero(np.triu(shared < _LEAST_SHARED, some.start + 1))
        count += int(sizes[some][i] @ sizes[j])
        for k in np.argsort(shared[i, j], kind="stable")[:_MOST_NAMED]:
            named.append((int(shared[i[k], j[k]]), sorted([firsts[some][i[k]], firsts[j[k]]])))
    if not count:
        return ()
    named = sorted(named)[:_MOST_NAMED]
    pairs = "; ".join(" and ".join(y.names(np.array([k])) for k in pair) for _, pair in named)
    if count > len(named):
        pairs += f"; and {count - len(named):,} more"
    how = "never seen together" + f", or on under {_LEAST_SHARED} rows" * (named[-1][0] > 0)
    text = f"these pairs of columns are {how}, so the data cannot tell their correlation: {pairs}."
    return (Note(text, advice="It is inferred from the other columns, and may be far off."),)


def dependent_missingness_notes(y: Table) -> tuple[Note, ...]:
    """A warning if one column is plainly different on the rows that another lacks.

    Each pair gets Welch's test, on clipped values. Scattered missing values are tested against the
    other column's distance from its median too. Long stretches are not, since a stock that lists
    late has missed a time of another volatility.
    """
    from scipy.special import stdtr

    missing = np.isnan(y.values)
    if not missing.any() or not (tested := _tested_columns(missing)).size:
        return ()
    z = np.where(missing, np.nan, winsorised(y.values - row_quantiles(y.values.T, 0.5)))
    lacks, alike = missing[:, tested], _autocorrelations(missing[:, tested].astype(float))
    pvalues = np.ones((len(tested), missing.shape[1]))
    for values, used in (z, np.ones(len(tested), dtype=bool)), (np.abs(z), alike < _SCATTERED):
        if not used.any():
            continue
        difference, variance, df = _welch(values, lacks[:, used].astype(float))
        # Bartlett's (1935) factor, for two series with autocorrelations of their own.
        both = np.outer(alike[used], _autocorrelations(values)).clip(0, _MOST_ALIKE)
        found = 2 * stdtr(df, -difference / np.sqrt(nonzero(variance * (1 + both) / (1 - both))))
        is_plain = difference > _PLAIN * np.nanstd(values, axis=0)
        pvalues[used] = np.minimum(pvalues[used], np.where(is_plain, found, 1))
    if not (dependent := pvalues.min(axis=1) < _LEVEL / (2 * pvalues.size)).any():
        return ()
    k, cause = np.unravel_index(pvalues.argmin(), pvalues.shape)
    text = (
        f"whether {y.names(tested[[k]])} is missing depends on the values of "
        f"{y.names(np.array([cause]))}"
    )
    dependent[k] = False
    if dependent.any():
        text += f", and it is much the same for {y.names(np.sort(tested[dependent]), most=5)}"
    text += ". Pairwise estimates are then biased."
    return (Note(text, advice='Use tuned_covariance with nan_policy="em".'),)


def _tested_columns(missing: Mask) -> Integers:
    """One column of each pattern."""
    patterns = Patterns(missing.T)
    _, starts, columns = patterns.groups
    smaller = np.minimum(patterns.counts, len(missing) - patterns.counts)
    chosen = np.argsort(-smaller, kind="stable")[:_MOST_PATTERNS]
    return np.asarray(columns[starts[chosen[smaller[chosen] >= _LEAST_ROWS]]])


def _welch(values: Floats, groups: Floats) -> tuple[Floats, Floats, Floats]:
    """How far apart two means are, the variance of that, and its degrees of freedom.

    Each has a row for each 0/1 column of `groups`. Means of too few rows count as equal.
    """
    present = values == values
    x = np.where(present, values, 0.0)
    powers = present.astype(float), x, x**2
    first = [groups.T @ each for each in powers]
    second = [each.sum(axis=0) - part for each, part in zip(powers, first, strict=True)]
    counts, sums, squares = np.stack([first, second], axis=1)
    is_enough, counts = counts.min(axis=0) >= _LEAST_ROWS, np.maximum(counts, 2)
    means = sums / counts
    variances = np.maximum(squares / counts - means**2, 0) * counts / (counts - 1)
    # A small group of a 0/1 or a skewed column may show no spread, so it has at least the pooled.
    pooled = (variances * counts).sum(axis=0) / counts.sum(axis=0)
    variance = (np.maximum(variances, pooled) / counts).sum(axis=0)
    return is_enough * np.abs(means[0] - means[1]), variance, counts.min(axis=0) - 1


def _autocorrelations(values: Floats) -> Floats:
    """Of each column, at a lag of one row."""
    x = np.nan_to_num(values - np.nanmean(values, axis=0))
    return np.asarray((x[1:] * x[:-1]).sum(axis=0) / nonzero((x**2).sum(axis=0)))
