"""Paul's limits for a spiked covariance, against a large sample of one."""

import numpy as np
import pytest

from robcovstat.stages._spikes import signal_share, spike_sizes


def test_a_spike_and_its_share_of_signal(rng):
    n, p, spike, found = 400, 400, 4.0, []
    for _ in range(10):
        x = rng.standard_normal((n, p))
        x[:, 0] *= np.sqrt(1 + spike)
        values, vectors = np.linalg.eigh(x.T @ x / n)
        found.append((values[-1], vectors[0, -1] ** 2))
    largest, squared_cosine = np.mean(found, axis=0)
    assert spike_sizes(np.array([largest]), p / n) == pytest.approx(spike, rel=0.1)
    assert signal_share(np.array([largest, 3.9]), p / n) == pytest.approx(
        [squared_cosine, 0], abs=0.04
    )
