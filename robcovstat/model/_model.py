"""A fit on plain arrays, before it gets its labels."""

from dataclasses import dataclass

import numpy as np

from .._input.notes import Note
from .._input.types import Floats
from .._matrices.sparse import SparseSymmetric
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
    series: Floats  # the centred returns less the observed factors' part
    n_latent: int
    tau: float
    cv_curve: dict[float, float] | None
    notes: tuple[Note, ...]
    shrinkage: float = 0.0
    calibration: float | None = None  # which adds one factor, after the latent ones

    @classmethod
    def of(cls, split: Split, sparse: Thresholded, curve: dict[float, float] | None) -> "Model":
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
            cv_curve=curve,
            notes=split.notes + sparse.notes,
        )

    @property
    def n_observed(self) -> int:
        return int(self.factors.shape[1])

    @property
    def latent(self) -> Floats:
        return self.loadings[:, self.n_observed : self.n_observed + self.n_latent]
