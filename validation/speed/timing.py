"""Timing two functions fairly on one machine."""

import statistics
import time
from collections.abc import Callable
from typing import Any


def _burst(function: Callable[[], Any], budget: float) -> tuple[list[float], Any]:
    time.sleep(0.2)  # BLAS's threads spin for a while after a call, and would slow the other side
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return times, result


def side_by_side(
    ours: Callable[[], Any], peer: Callable[[], Any], budget: float
) -> tuple[list[float], list[Any]]:
    """Median seconds over alternating bursts, and the answers. A slow side runs only once."""
    ours()
    times: list[list[float]] = [[], []]
    answers = [None, None]
    for _ in range(5):
        for side, function in enumerate((ours, peer)):
            if sum(times[side]) < 25 * budget or not times[side]:
                more, answers[side] = _burst(function, budget)
                times[side] += more
    return [statistics.median(side) for side in times], answers
