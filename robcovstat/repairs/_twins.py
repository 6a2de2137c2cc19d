"""Assets that are nearly one series, such as a company's share classes.

What sets twins apart is far smaller than a pilot's error or a threshold. So each twin but the first
is replaced by its spread against the others, the model is fitted to that, and then mapped back.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._input.notes import ColumnsError, Note
from .._input.types import Floats, Integers, Mask
from .._matrices.sparse import SciPySparse, SparseSymmetric
from ..stages._refit import repeated_regression
from ..stages._series import FLOOR, live_columns
from ..stages.pilots import Pilot


@dataclass(frozen=True)
class Twins:
    """The returns are ``series @ mixing.T``. An exact copy has no series of its own."""

    groups: list[Integers]
    series: Floats
    kept: Integers  # the asset that each series stands for
    mixing: SciPySparse
    total: Floats  # each asset's variance

    def restore(self, residual: SparseSymmetric) -> SparseSymmetric:
        """The assets' residual covariance, from that of the series."""
        lacking = FLOOR * self.total
        lacking[self.kept] -= residual.diagonal
        restored = SparseSymmetric.of(self.mixing @ residual.csr() @ self.mixing.T)
        return replace(restored, diagonal=restored.diagonal + np.maximum(lacking, 0))

    def notes(self) -> list[Note]:
        text = "{} are nearly one series, so they were fitted through their spreads."
        return [Note(text, group) for group in self.groups]


def _with_shared_rows(group: Integers, present: Mask) -> Integers:
    """Longest history first, less any member whose spread would lose over half of its rows."""
    ordered = group[np.argsort(-present[:, group].sum(axis=0), kind="stable")]
    members, shared = [], np.ones(len(present), dtype=bool)
    for asset in ordered:
        if 2 * (shared & present[:, asset]).sum() > present[:, asset].sum():
            members.append(asset)
            shared &= present[:, asset]
    return np.array(members)


def as_spreads(
    y: Floats, f: Floats, residuals: Floats, total: Floats, groups: list[Integers], pilot: Pilot
) -> Twins:
    """Gram-Schmidt within each group, with slopes from robust regressions of the residuals."""
    from scipy import sparse

    series, residuals, p = y.copy(), residuals.copy(), y.shape[1]
    mixing, kept = sparse.eye_array(p, format="lil"), np.ones(p, dtype=bool)
    present = ~np.isnan(y)
    groups = [group for g in groups if len(group := _with_shared_rows(g, present)) > 1]
    for group in groups:
        earlier = [group[0]]
        for asset in group[1:]:
            rows = present[:, [*earlier, asset]].all(axis=1)
            own = residuals[rows][:, [asset]]
            # The factors are there too, since each twin's loadings have an error of their own.
            others = np.hstack([residuals[rows][:, earlier], f[rows]])
            start = np.zeros((1, others.shape[1]))
            try:
                found = repeated_regression(own, others, start, total[[asset]], pilot)[0][0]
            except ColumnsError:  # the pilot cannot tell the earlier members apart
                continue
            slopes, exposures = np.split(found, [len(earlier)])
            mixing[asset, earlier] = slopes
            series[:, asset] -= series[:, earlier] @ slopes
            residuals[:, asset] -= residuals[:, earlier] @ slopes + f @ exposures
            kept[asset] = live_columns(series[:, [asset]], total[[asset]])[0]
            if live_columns(residuals[:, [asset]], total[[asset]])[0]:
                earlier.append(asset)
    columns = np.flatnonzero(kept)
    return Twins(groups, series[:, kept], columns, mixing.tocsr()[:, columns], total)
