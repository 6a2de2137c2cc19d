"""The default candidates, from a diagonal to the whole sample covariance."""

import math

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from .._kernels.runner import Runner
from .._matrices.entries import Entries
from .._matrices.sparse import SparseSymmetric
from ..model._thresholding import FewerRows
from ..stages._series import FLOOR
from ..stages.definite import MARGIN
from ..stages.pilots.sample import Sample
from ..stages.shrinkage import shrunk_eigenvalues
from ..stages.threshold import as_rule, strong_pairs
from ._estimate import Estimate, diagonal, principal_axes
from ._factor_analysis import factor_analysis
from ._levelled import Levelled

_FACTORS = (0, 1, 3, 7, 15)
# In units of sqrt(log p / n). The first keeps many weak correlations, and the second a few strong.
_THRESHOLDS = {"dense": (0.5, "soft"), "sparse": (1.3, "adaptive_lasso")}
# A threshold rises until no more pairs a column pass by chance, or large fits would not be sparse.
_CHANCE_PAIRS = {"dense": 60, "sparse": 2}


def factor_counts(n: int, p: int) -> list[int]:
    """Those that a sample of this shape can show."""
    return [k for k in _FACTORS if k < min(n - 1, p) / 2 or not k]


def default_candidates(sample: Levelled, counts: list[int], runner: Runner) -> dict[str, Estimate]:
    """By name, as covariances of the data."""
    x, own = sample.rows, sample.hidden + FLOOR
    values, vectors = principal_axes(x)
    root = vectors * np.sqrt(values)
    found = {
        "diagonal": Estimate(root[:, :0], diagonal(np.ones(x.shape[1]))),
        "sample": Estimate(root, diagonal(own)),
        "nonlinear shrinkage": _nonlinear(values, vectors, len(x) - 1, own),
    }
    pilot, n = Sample(False, runner), len(x)
    whole = pilot.prepare(x * math.sqrt(n)).entries.held_if_small()
    for k in counts:
        loadings = factor_analysis(x, vectors[:, :k], sample.hidden)
        variances = np.maximum(1 - (loadings**2).sum(axis=1), FLOOR)
        residual = whole.minus_low_rank(loadings)
        if not k and not sample.present.all():  # filling by factors would blur sparse correlations
            residual = pilot.with_gaps(np.where(sample.present, x, np.nan)).entries
            residual = residual.scaled(nonzero(residual.diagonal) ** -0.5)
        correlations = residual.scaled(variances**-0.5, np.ones(len(variances)))
        for kind, sparse in _thresholded(correlations, sample.present).items():
            name = f"{k or 'no'} factor{'s' * (k != 1)}, {kind} residual"
            found[name] = Estimate(loadings, sparse.scaled(np.sqrt(variances)))
    return {name: estimate.scaled(sample.unit) for name, estimate in found.items()}


def _nonlinear(values: Floats, vectors: Floats, freedom: int, own: Floats) -> Estimate:
    """Ledoit and Wolf's (2022) eigenvalues. The least of them goes to the diagonal."""
    p, rank = vectors.shape
    # If columns are combinations of others, or rows are repeated, the rank is all that there is.
    is_wide = p > freedom and p > rank
    shrunk = shrunk_eigenvalues(values[::-1], p if is_wide else rank, rank if is_wide else freedom)
    shrunk *= values.sum() / shrunk.sum()
    least = shrunk[0] if is_wide else shrunk.min() * (rank == p)
    root = vectors * np.sqrt(np.maximum(shrunk[::-1][:rank] - least, 0))
    return Estimate(root, diagonal(least + own))


def _thresholded(entries: Entries, present: Mask) -> dict[str, SparseSymmetric]:
    """Correlations at each threshold, drawn towards zero until they are definite."""
    from scipy.special import ndtri

    n, p = present.shape
    taus = {
        kind: max(c * math.sqrt(math.log(p)), -ndtri(min(_CHANCE_PAIRS[kind] / p, 1) / 2)) / n**0.5
        for kind, (c, _) in _THRESHOLDS.items()
    }
    pairs = strong_pairs(
        entries, min(taus.values()), None if present.all() else FewerRows(present, n)
    )
    found = {}
    for kind, (_, rule) in _THRESHOLDS.items():
        matrix = pairs.at(taus[kind], as_rule(rule))
        kept = (1 - MARGIN) / max(1 - matrix.least_correlation_eigenvalue(), 1 - MARGIN)
        found[kind] = matrix.damped(np.full(p, math.sqrt(kept)))
    return found
