"""Every pair's correlation and p-value, in one pass over strips of the matrix."""

from typing import NamedTuple

import numpy as np

from .._input.guards import TINY, nonzero
from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner, blocks
from ._residuals import Residuals

# Degrees of freedom, for the table and for each pair.
LEAST_DF = 10
_STRIP = 128
# What dependence adds to the mean of the squared correlations is known only roughly, and 100,000
# pairs would see the error. These shares of it, and of the regressors' part, count as noise.
_BARTLETT_ERROR, _REGRESSOR_ERROR = 0.02, 0.25


class Pairs(NamedTuple):
    """The pairs that may be significant, strongest first, and sums over all that were tested."""

    first: Integers
    second: Integers
    correlations: Floats
    pvalues: Floats
    tested: int
    total: float  # of the squared correlations
    mean: float  # of that total, under the null hypothesis
    variance: float


def all_pairs(residuals: Residuals, untied: Floats, dependence: bool, level: float) -> Pairs:
    """Those with a p-value up to `level`. `untied` is each column's share of distinct values."""
    from scipy.special import ndtr, ndtri

    z, present, design, repulsion, explained = residuals
    (n, p), squares, cells = z.shape, z**2, present.astype(np.float64)
    counts, q, least = cells.sum(axis=0), design.shape[1], ndtri(level / 2) ** 2 + TINY
    df, has_missing = np.maximum(counts - q, 1), not present.all()
    variances = squares @ counts / np.maximum(cells.sum(axis=1), 1) / n
    hat = _row_correlations(design, variances) * (n - q) ** 2 / (1 - q / n)
    if dependence:  # Bartlett's factor holds the constant's share of that
        hat, lags = hat * (1 - 1 / q), _autocorrelations(z, present)

    def strip(own: slice) -> tuple[tuple[Integers | Floats, ...], Floats]:
        later = slice(own.start, p)
        shared = cells[:, own].T @ cells[:, later] if has_missing else np.full((1, 1), n)
        tested = np.triu(np.outer(~explained[own], ~explained[later]), 1)
        tested &= shared >= LEAST_DF + q - 1
        r = z[:, own].T @ z[:, later]
        if repulsion.size:
            r += repulsion[own] @ repulsion[later].T
        squared, fourth = r**2, squares[:, own].T @ squares[:, later]
        fitted = np.outer(hat / (df * counts)[own], 1 / (df * counts)[later])
        fitted *= shared * (shared - q)
        bartlett = 1 + 2 * lags[own] @ lags[later].T if dependence else np.ones((1, 1))
        added = doubt = 0.0
        means = (fourth + fitted)[tested]
        if dependence:
            # A regressor that persists as the residuals do takes about F (2F − 1) rows, not one.
            more = (bartlett * (2 * bartlett - 1) - 1) * fitted, (bartlett - 1) * fourth
            added, doubt = (more[0] + more[1])[tested], more[0].sum(where=tested)
        means += added
        sums = [len(means), squared.sum(where=tested), means.sum(), 2 * means @ means]

        norms = np.ones((1, 1))  # the product of the columns' sums of squares on their shared rows
        if has_missing:
            norms = (squares[:, own].T @ cells[:, later]) * (cells[:, own].T @ squares[:, later])
        # The statistic is at most −rows log(1 − r²), so most pairs need no more work.
        i, j = np.nonzero(tested & (squared > norms * (least / (shared + least))))
        rows, factor, norms = (np.broadcast_to(x, r.shape)[i, j] for x in (shared, bartlett, norms))
        r, fourth, i, j = r[i, j], fourth[i, j], i + own.start, j + own.start
        # Two binary columns that are both zero on the rows that they share are no evidence.
        floored = np.maximum(norms, rows**2 / (2 * counts[i] * counts[j]))
        r, evidence = ((r / np.sqrt(nonzero(x))).clip(-1, 1) for x in (norms, floored))
        kurtosis = np.maximum(rows * fourth / floored / (1 + evidence**2), 1)
        # Only a factor above 1 counts, so half its noise is taken off: that is about its mean.
        factor = np.maximum(factor - 0.5 / np.sqrt(rows), 1)
        effective_rows = rows * np.sqrt(df[i] * df[j] / (counts[i] * counts[j])) / factor
        chi = _likelihood_ratio(
            evidence, effective_rows / kurtosis, np.minimum(untied[i], untied[j])
        )
        kept = chi >= least
        pairs = i[kept].astype(np.int32), j[kept].astype(np.int32), r[kept], chi[kept]
        return pairs, np.array([*sums, _BARTLETT_ERROR * np.sum(added) + _REGRESSOR_ERROR * doubt])

    strips = Runner().map(strip, blocks(p, _STRIP), float(n) * p * p)
    first, second, r, chi = map(np.concatenate, zip(*(x for x, _ in strips), strict=True))
    count, total, mean, variance, doubt = np.sum([sums for _, sums in strips], axis=0).tolist()
    # Millions of pairs may be found, so each array is put in order with no second copy of all.
    del strips
    order = np.argsort(-chi, kind="stable")
    for part in first, second, r, chi:
        part[:] = part[order]
    pvalues = np.maximum(2 * ndtr(-np.sqrt(chi)), np.finfo(float).tiny)
    variance += doubt**2
    return Pairs(first, second, r, pvalues, int(count), total, mean, variance)


def _likelihood_ratio(r: Floats, rows: Floats, untied: Floats) -> Floats:
    """−m log(1 − r²), for the m `rows` that are left after dividing by the kurtosis.

    That is Muirhead and Waternaux's (1980) χ². Columns with ties, or that rest on a few rows, can
    agree perfectly by chance, so for them it bends towards m r²: it is −m log(1 − c r²) / c.
    """
    c = np.maximum(untied * (1 - 3 / rows), 1e-6)
    return np.asarray(-np.maximum(rows - 1.5, 0) * np.log1p(-c * r**2) / c)


def _autocorrelations(z: Floats, present: Mask) -> Floats:
    """A, with a row a column, for which 1 + 2 A Aᵀ is Bartlett's (1935) factor on each variance.

    Lags beyond a quarter of the rows are mostly noise, so they share one mean.
    """
    from scipy import fft

    n, size = len(z), fft.next_fast_len(2 * len(z), real=True)
    lags = fft.irfft(np.abs(fft.rfft(z.T, size)) ** 2, size)[:, 1:n]
    span = n - present.argmax(axis=0) - present[::-1].argmax(axis=0)
    # Each lag's sum has this share of the terms that the sum of squares has.
    shares, near = np.maximum(1 - np.arange(1, n) / span[:, None], 0), n // 4
    lags, shares = (np.column_stack([x[:, :near], x[:, near:].sum(axis=1)]) for x in (lags, shares))
    return np.asarray(lags / np.sqrt(np.maximum(shares, 1 / span[:, None])))


def _row_correlations(design: Floats, variances: Floats) -> float:
    """Σₛ≠ₜ Cₛₜ² for the covariance C that a regression gives to independent rows.

    C is P D P, for the projection P away from the orthonormal `design`, and the diagonal D that
    gives the rows their `variances`. It adds to the mean of every squared correlation.
    """
    spare, d = np.maximum(1 - (design**2).sum(axis=1), 1e-3), np.zeros(len(design))
    diagonal = d
    for _ in range(30):
        d = d + (variances - diagonal) / spare
        inner = design.T * d @ design
        diagonal = d * (2 * spare - 1) + np.einsum("ta,ta->t", design @ inner, design)
    whole = d**2 @ (2 * spare - 1) + np.vdot(inner, inner)
    return float(max(whole - diagonal @ diagonal, 0))
