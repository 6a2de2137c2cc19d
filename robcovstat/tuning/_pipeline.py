"""The steps after the second moment: candidates on each fold, their weights, and their mixture."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.types import Floats
from .._kernels.runner import Runner
from .._matrices.axes import principal_axes
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.sparse import SparseSymmetric
from ..model._diagnostics import MixtureRow
from ..moments._second_moment import SecondMoment
from ._candidates import factor_counts
from ._families import Family, Fitter
from ._folds import folds_of
from ._weights import HeldOut, best_weights, mixture_loss

# A direction with under this share of a column's variance is rounding.
_NEGLIGIBLE = 1e-12


class Settings(NamedTuple):
    n_folds: int
    is_dated: bool
    runner: Runner


class Mixture(NamedTuple):
    """A covariance in the data's units. Its first factors are observed, and the rest latent."""

    centres: Floats  # a row for each group
    loadings: Floats  # on the observed factors
    factor_cov: Floats
    rest: LowRankPlusSparse
    table: tuple[MixtureRow, ...]
    converged: bool  # whether EM did


def best_mixture(
    sample: SecondMoment, fitters: Mapping[Any, Fitter], settings: Settings, with_defaults: bool
) -> Mixture:
    (z, _, design), (n_folds, is_dated, runner) = sample.table, settings
    n, p = round(design.effective_rows), z.shape[1]
    if not (folds := folds_of(z, design.groups, n_folds, is_dated)):
        raise ValueError("data has too few values that vary to leave some out. Pass more rows.")
    counts = factor_counts(n - -(-n // n_folds), p) if with_defaults else None
    family = Family(sample, counts, fitters, runner)
    blocks, estimates = family.on_folds(folds), family.on_all_rows()
    held = [
        HeldOut.of(np.array([each.pop(name) for name in estimates]), rows, row_weights)
        for each, rows, row_weights in blocks
    ]
    losses = np.array([mixture_loss(one, held, runner)[0] for one in np.eye(len(estimates))])
    weights = best_weights(held, losses, runner)
    weight_of, loss_of = (dict(zip(estimates, x.tolist(), strict=True)) for x in (weights, losses))
    names = [*(name for name in estimates if name not in fitters), *fitters]
    table = tuple(
        MixtureRow(
            str(name), weight_of.get(name, 0.0), loss_of.get(name, np.nan), family.causes.get(name)
        )
        for name in names
    )
    matrix = _mixed(list(estimates.values()), weights).scaled(sample.unit)
    return Mixture(
        sample.centres, np.empty((p, 0)), np.empty((0, 0)), matrix, table, sample.converged
    )


def _mixed(estimates: Sequence[LowRankPlusSparse], weights: Floats) -> LowRankPlusSparse:
    """Σₖ wₖ Σₖ. Its root has the fewest columns that serve, largest first."""
    used = [(w, each) for w, each in zip(weights, estimates, strict=True) if w > 0]
    root = np.hstack([np.sqrt(w) * each.root for w, each in used])
    values, vectors = principal_axes(root.T)
    kept = values > _NEGLIGIBLE * len(root)
    sparse = SparseSymmetric.of(sum(w * each.csr for w, each in used))
    return LowRankPlusSparse(vectors[:, kept] * np.sqrt(values[kept]), sparse)
