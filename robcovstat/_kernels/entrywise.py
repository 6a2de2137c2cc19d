"""Covariances from any mean estimator applied to the products of each pair of columns."""

import math
from collections.abc import Callable

import numpy as np

from .._input.types import Floats
from .columns import prepare
from .huber import moments
from .huber_tile import rescale
from .runner import Runner, blocks_apart


class EntrywiseTiles:
    """`mean(products, alpha)` gets one gapless series a row, and Huber's default alpha for each."""

    def __init__(
        self,
        z: Floats,
        mean: Callable[[Floats, Floats], Floats],
        center: bool,
        runner: Runner,
        apart: int,
    ) -> None:
        n, self.size = z.shape
        self.mean = mean
        self.spans = blocks_apart(self.size, max(1, min(64, int(math.sqrt(2e6 / n)))), apart)
        self.loaded = runner.map(lambda some: prepare(z, some, center), self.spans, 100.0 * z.size)
        self.location = np.concatenate([block.location for block in self.loaded])
        numbers = range(len(self.spans))
        diagonals = runner.map(lambda k: np.diag(self.tile(k, k)), numbers, 3000.0 * z.size)
        self.diagonal = np.concatenate(diagonals)

    def tile(self, first: int, second: int) -> Floats:
        left, right = self.loaded[first], self.loaded[second]
        count, mu, alpha = parts = np.empty((3, len(left.raw), len(right.raw)))
        moments(left, right, self.size, parts)
        for i, column in enumerate(left.raw):
            for length in np.unique(count[i][count[i] > 0]):
                same = count[i] == length
                products = column * right.raw[same]
                if length < len(column):
                    products = products[~np.isnan(products)].reshape(-1, int(length))
                mu[i, same] = self.mean(products, alpha[i, same])
        out = np.empty_like(mu)
        rescale(mu, left.level, right.level, left is right, out)
        return out
