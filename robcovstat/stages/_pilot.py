"""Step 1 on checked arrays: each pilot by name, and the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._input.matrix import as_symmetric
from .._input.options import choice, flag, job_count
from .._input.types import Data, Floats
from .._kernels.runner import Runner
from ._means import block_median_rows, catoni_rows, default_blocks, huber_rows

PilotLike: TypeAlias = str | Callable[[Floats], Data]


def make_runner(n_jobs: int | None, progress: bool) -> Runner:
    return Runner(job_count(n_jobs), flag(progress, "progress"))


def _huber_moments(z: Floats, center: bool, runner: Runner) -> tuple[Floats, Floats]:
    from .._kernels.huber import huber_moments

    return huber_moments(z, None, center, runner)


def sine_of_tau(z: Floats, variant: str, runner: Runner) -> Floats:
    from .._kernels.kendall import kendall_matrix

    tau = kendall_matrix(z, variant, runner)
    tau *= np.pi / 2
    return np.sin(tau, out=tau)


def _kendall(z: Floats, center: bool, runner: Runner) -> Floats:
    from .._kernels.huber import huber_variances

    sd = np.sqrt(huber_variances(z, center, runner))
    matrix = sine_of_tau(z, "b", runner)
    for row, scale in zip(matrix, sd, strict=True):
        row *= scale * sd
    return matrix


def _sample(z: Floats, center: bool, runner: Runner) -> Floats:
    gaps = np.isnan(z)
    if not gaps.any():
        centred = z - z.mean(axis=0) if center else np.ascontiguousarray(z)
        matrix = centred.T @ centred
        matrix /= len(z)
        return matrix
    present = (~gaps).astype(np.float64)
    centred = np.where(gaps, 0.0, z - np.nanmean(z, axis=0) if center else z)
    count = np.maximum(present.T @ present, 1)
    # Each pair is centred on its shared rows, as in R and pandas.
    means = centred.T @ present / count if center else np.zeros(1)
    return np.asarray(centred.T @ centred / count - means * means.T)


def _catoni(z: Floats, center: bool, runner: Runner) -> Floats:
    from .._kernels.entrywise import entrywise_matrix

    return entrywise_matrix(z, catoni_rows, center, runner)


def median_of_means_matrix(
    z: Floats, center: bool, runner: Runner, n_blocks: int | None = None
) -> Floats:
    from .._kernels.entrywise import entrywise_matrix
    from .._kernels.huber import huber_variances

    def mean(products: Floats, _alpha: Floats) -> Floats:
        n = products.shape[1]
        return block_median_rows(products, min(n_blocks or default_blocks(n, z.shape[1]), n))

    matrix = entrywise_matrix(z, mean, center, runner)
    # A thinly traded column is zero in most blocks, and its median with them.
    fallback = huber_variances(z, center, runner)
    tied = (z == np.nanmedian(z, axis=0)).sum(axis=0) > (~np.isnan(z)).sum(axis=0) / 2
    thin = np.flatnonzero(tied | (np.diag(matrix) < 1e-2 * fallback))
    matrix[thin, thin] = fallback[thin]
    return matrix


_METHODS: dict[str, Callable[[Floats, bool, Runner], Floats]] = {
    "huber": lambda *arguments: _huber_moments(*arguments)[0],
    "kendall": _kendall,
    "sample": _sample,
    "catoni": _catoni,
    "median_of_means": median_of_means_matrix,
}
PILOT_NAMES = tuple(_METHODS)


@dataclass(frozen=True)
class Pilot:
    method: PilotLike
    center: bool
    runner: Runner

    def __post_init__(self) -> None:
        flag(self.center, "center")
        if not callable(self.method):
            choice(self.method, "pilot, unless it is a function,", PILOT_NAMES)

    @property
    def name(self) -> str:
        if isinstance(self.method, str):
            return self.method
        return str(getattr(self.method, "__name__", type(self.method).__name__))

    def location(self, z: Floats) -> Floats:
        if not self.center:
            return np.zeros(z.shape[1])
        return np.nanmean(z, axis=0) if self.method == "sample" else huber_rows(z.T)[0]

    def moments(self, z: Floats) -> tuple[Floats, Floats]:
        """`covariance` and `location`, which Huber's kernel finds together."""
        if self.method == "huber":
            return _huber_moments(z, bool(self.center), self.runner)
        return self.covariance(z), self.location(z)

    def covariance(self, z: Floats) -> Floats:
        """A new matrix, which the caller may overwrite."""
        if isinstance(self.method, str):
            return _METHODS[self.method](z, bool(self.center), self.runner)
        result = as_symmetric(self.method(z.copy()), "pilot's result").values
        if len(result) != z.shape[1]:
            raise ValueError(
                f"pilot returned shape {result.shape} for {z.shape[1]} columns. It must treat "
                "columns as variables, as np.cov(z, rowvar=False) does."
            )
        return np.array(result, order="C")
