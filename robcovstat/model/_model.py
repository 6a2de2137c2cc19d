"""A fit on plain arrays, before it gets its labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._input.notes import Note
from .._input.types import Floats
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.sparse import SparseSymmetric
from ..stages._least_squares import factor_scores
from ..stages.schur import low_rank_root
from ._split import Split
from ._thresholding import Thresholded


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """``loadings @ factor_cov @ loadings.T + residual``. Observed factors come before latent."""

    loadings: Floats
    factor_cov: Floats
    residual: SparseSymmetric
    location: Floats
    n_latent: int
    notes: tuple[Note, ...]
    pairs_kept: int  # by the threshold
    tau: float = 0.0
    cv_curve: dict[float, float] | None = None
    shrinkage: float = 0.0

    @cached_property
    def matrix(self) -> LowRankPlusSparse:
        return LowRankPlusSparse(low_rank_root(self.loadings, self.factor_cov), self.residual)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Estimate):
    """An estimate with the series that it came from, which later steps may read."""

    factors: Floats  # the observed ones, centred
    series: Floats  # the centred columns less the observed factors' part
    count: float  # the effective number of rows

    @classmethod
    def of(cls, split: Split, sparse: Thresholded) -> "Model":
        k, r = sparse.latent.shape[1], len(split.factor_cov)
        factor_cov = np.eye(r + k)
        factor_cov[:r, :r] = split.factor_cov
        return cls(
            loadings=np.hstack([split.loadings, sparse.latent]),
            factor_cov=factor_cov,
            residual=sparse.residual,
            location=split.location,
            factors=split.factors,
            series=split.series,
            n_latent=k,
            tau=sparse.tau,
            pairs_kept=int(np.count_nonzero(sparse.residual.values)),
            count=split.count,
            notes=split.notes + sparse.notes,
        )

    @property
    def n_observed(self) -> int:
        return int(self.factors.shape[1])

    @property
    def latent(self) -> Floats:
        return self.loadings[:, self.n_observed : self.n_observed + self.n_latent]

    def remainders(self) -> Floats:
        """What the latent factors leave of the series."""
        sd = np.sqrt(self.residual.diagonal + (self.latent**2).sum(axis=1))
        scores = factor_scores(self.series / sd, self.latent / sd[:, None])
        return self.series - scores @ self.latent.T
