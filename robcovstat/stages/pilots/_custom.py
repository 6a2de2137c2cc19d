"""The user's own function as a pilot. Its matrix is dense, and it never sees a gap."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._input.matrix import as_symmetric
from ..._input.memory import require_memory
from ..._input.types import Data, Floats
from ..._matrices.entries import Entries
from .._series import patterns
from ._base import Pilot, Prepared
from ._pairwise import LEAST_OVERLAP, on_shared_rows


@dataclass(frozen=True)
class CustomPilot(Pilot):
    function: Callable[[Floats], Data]

    is_thread_safe = False  # it may call R

    @property
    def name(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))

    def prepare(self, z: Floats, apart: int = 0) -> Prepared:
        return Prepared(Entries.of(self._matrix(z), self.runner), self.location(z))

    def with_gaps(self, z: Floats) -> Entries:
        """One call on the shared rows of each two groups of columns."""
        require_memory(z.shape, "returns", 3)
        variances, correlation = np.zeros(z.shape[1]), np.zeros((z.shape[1],) * 2)
        for first, second in itertools.combinations_with_replacement(patterns(z), 2):
            rows, columns = np.intersect1d(first[0], second[0]), np.union1d(first[1], second[1])
            if first is not second and len(rows) < LEAST_OVERLAP:
                continue
            columns = columns[np.ptp(z[np.ix_(rows, columns)], axis=0) > 0]
            cov = self._matrix(z[np.ix_(rows, columns)])
            sd = np.sqrt(np.where(np.diag(cov) > 0, np.diag(cov), np.inf))
            left, right = np.isin(columns, first[1]), np.isin(columns, second[1])
            block = (cov / np.outer(sd, sd))[np.ix_(left, right)]
            correlation[np.ix_(columns[left], columns[right])] = block
            correlation[np.ix_(columns[right], columns[left])] = block.T
            if first is second:
                variances[columns] = np.maximum(np.diag(cov), 0)
        pairwise = Entries.of(correlation, self.runner).scaled(np.sqrt(variances), variances)
        return on_shared_rows(pairwise, z, rescale=False)

    def _matrix(self, z: Floats) -> Floats:
        require_memory(z.shape, "returns", 2)
        result = as_symmetric(self.function(z.copy()), "pilot's result").values
        if len(result) != z.shape[1]:
            raise ValueError(
                f"pilot returned shape {result.shape} for {z.shape[1]} columns. It must treat "
                "columns as variables, as np.cov(z, rowvar=False) does."
            )
        return np.array(result, order="C")
