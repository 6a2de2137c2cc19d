"""A score for estimators on real samples, written apart from the package's own."""

import numpy as np


def held_out_loss(estimator, table, splits=4):
    """The mean of log(xᵀΣ⁻¹x / p) + log det Σ / p on a third of the rows, fitted on the rest."""
    z, losses = (table - table.mean(axis=0)) / table.std(axis=0), []
    for seed in range(splits):
        shuffled = np.random.default_rng(seed).permutation(z)
        held, training = shuffled[: len(z) // 3], shuffled[len(z) // 3 :]
        estimate, x = np.asarray(estimator(training)), held - training.mean(axis=0)
        distances = (x * np.linalg.solve(estimate, x.T).T).mean(axis=1)
        losses.append(np.log(distances).mean() + np.linalg.slogdet(estimate)[1] / z.shape[1])
    return np.mean(losses)
