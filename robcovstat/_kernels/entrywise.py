"""Covariances from any mean estimator applied to the products of each pair of columns."""

import math
from collections.abc import Callable

import numpy as np

from .._input.types import Floats
from .columns import prepare
from .huber import moments
from .huber_tile import store
from .runner import Runner, blocks, upper_tiles


def entrywise_matrix(
    z: Floats, mean: Callable[[Floats, Floats], Floats], center: bool, runner: Runner
) -> Floats:
    """`mean(products, alpha)` gets one gapless series a row, and Huber's default alpha for each."""
    n, d = z.shape
    width = max(1, min(64, int(math.sqrt(2e6 / n))))
    loaded = runner.map(lambda where: prepare(z, where, center), blocks(d, width), 100.0 * n * d)
    out = np.empty((d, d))

    def solve(tile: tuple[int, int]) -> None:
        left, right = loaded[tile[0]], loaded[tile[1]]
        count, mu, alpha = parts = np.empty((3, len(left.raw), len(right.raw)))
        moments(left, right, d, parts)
        for i, column in enumerate(left.raw):
            for length in np.unique(count[i][count[i] > 0]):
                same = count[i] == length
                products = column * right.raw[same]
                if length < n:
                    products = products[~np.isnan(products)].reshape(-1, int(length))
                mu[i, same] = mean(products, alpha[i, same])
        store(mu, left.level, right.level, left.where.start, right.where.start, out)

    runner.map(solve, upper_tiles(len(loaded)), work=50.0 * n * d * d, label="Products")
    return out
