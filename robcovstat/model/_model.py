"""A fit on plain arrays, before it gets its labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from .._input.notes import Note
from .._input.types import Floats
from .._matrices.dense import DenseSymmetric
from .._matrices.solver import SparseSolver, Woodbury
from .._matrices.sparse import SciPySparse, SparseSymmetric
from ..stages.latent import resistant_scores
from ..stages.schur import low_rank_root
from ._split import Split
from ._thresholding import Thresholded


@dataclass(frozen=True, eq=False)
class Model:
    """``loadings @ factor_cov @ loadings.T + residual``. Observed factors come before latent."""

    loadings: Floats
    factor_cov: Floats
    residual: SparseSymmetric
    location: Floats
    factors: Floats  # the observed ones, centred
    series: Floats  # the centred columns less the observed factors' part
    n_latent: int
    tau: float
    cv_curve: dict[float, float] | None
    notes: tuple[Note, ...]
    pairs_kept: int  # by the threshold
    count: float  # the rows are worth so many independent ones of equal weight
    shrinkage: float = 0.0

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
            cv_curve=None,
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

    @cached_property
    def root(self) -> Floats:
        return low_rank_root(self.loadings, self.factor_cov)

    @cached_property
    def sparse(self) -> SciPySparse:
        return self.residual.csr()

    @cached_property
    def variances(self) -> Floats:
        return np.asarray(self.residual.diagonal + (self.root**2).sum(axis=1))

    def times(self, weights: Floats) -> Floats:
        return np.asarray(self.root @ (self.root.T @ weights) + self.residual.product(weights))

    def solve(self, b: Floats) -> Floats:
        """Σ⁻¹ b, if the residual is definite."""
        if isinstance(self.residual, DenseSymmetric):
            whole = DenseSymmetric(self.residual.add_to(self.root @ self.root.T.copy()))
            if (factor := whole.cholesky()) is not None:
                return np.asarray(scipy.linalg.cho_solve((factor, True), b, check_finite=False))
        return Woodbury(self.root, SparseSolver(self.residual)).solve(b[:, None])[:, 0]

    def remainders(self) -> Floats:
        """What the latent factors leave of the series."""
        sd = np.sqrt(self.residual.diagonal + (self.latent**2).sum(axis=1))
        scores = resistant_scores(self.series / sd, self.latent / sd[:, None])
        return self.series - scores @ self.latent.T
