"""Slow, plain twins of the kernels. They share no code with the package."""

import numpy as np
from scipy.optimize import brentq


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=2000)


def huber_mean(x, alpha):
    median = np.median(x)
    if alpha == np.inf:
        return x.mean()
    if alpha == 0 or (np.abs(x - median) >= alpha).all():
        return median
    return root(lambda mu: np.clip(x - mu, -alpha, alpha).sum(), x.min() - alpha, x.max() + alpha)


def tuned_huber_mean(x):
    def excess(alpha):
        return np.minimum(((x - huber_mean(x, alpha)) / alpha) ** 2, 1).sum() - np.log(len(x))

    return huber_mean(x, root(excess, 1e-6 * np.median(np.abs(x - np.median(x))), 9 * np.ptp(x)))


def catoni_mean(x, alpha):
    def score(mu):
        u = (x - mu) / alpha
        return (np.sign(u) * np.log(1 + np.abs(u) + u * u / 2)).sum()

    return root(score, x.min(), x.max())


def median_of_means(x, n_blocks):
    return np.median([block.mean() for block in np.array_split(x, n_blocks)])


def centred(z):
    return z - [tuned_huber_mean(x[~np.isnan(x)]) for x in z.T]


def products(z, i, j):
    x = z[:, i] * z[:, j]
    return x[~np.isnan(x)]


def entrywise(z, mean):
    d = z.shape[1]
    return np.array([[mean(products(z, i, j), i, j) for j in range(d)] for i in range(d)])


def clipped(x):
    seen = x[~np.isnan(x)]

    def excess(c):
        return np.minimum((seen / c) ** 4, 1).sum() - np.log(len(seen))

    level = root(excess, 1e-9 * np.median(np.abs(seen)), 99 * np.abs(seen).max())
    return np.clip(x, -level, level)


def default_alpha(z):
    log_term = np.log(z.shape[1] ** 2 / 0.05)
    return entrywise(
        np.apply_along_axis(clipped, 0, z),
        lambda x, i, j: (2.2 if i == j else 1.5) * x.std() * np.sqrt(len(x) / log_term),
    )


def huber_cov(z, alpha):
    alpha = np.broadcast_to(alpha, (z.shape[1],) * 2)
    return entrywise(z, lambda x, i, j: huber_mean(x, alpha[i, j]))


def kendall_tau_a(z):
    n = len(z)
    signs = np.sign(z[:, None] - z[None]).reshape(n * n, -1)
    tau = signs.T @ signs / (n * (n - 1))
    np.fill_diagonal(tau, 1)
    return tau


def em(y, steps=300):
    """The normal law's most likely mean and covariance, one pattern of missing values at a time."""
    missing = np.isnan(y)
    groups = [(m, (missing == m).all(axis=1)) for m in np.unique(missing, axis=0) if m.any()]
    mean, cov = np.nanmean(y, axis=0), np.diag(np.nanvar(y, axis=0))
    for _ in range(steps):
        x, added, before = y.copy(), np.zeros_like(cov), cov
        for m, rows in groups:
            slopes = np.linalg.solve(cov[np.ix_(~m, ~m)], cov[np.ix_(~m, m)])
            x[np.ix_(rows, m)] = mean[m] + (y[np.ix_(rows, ~m)] - mean[~m]) @ slopes
            added[np.ix_(m, m)] += rows.sum() * (cov[np.ix_(m, m)] - cov[np.ix_(m, ~m)] @ slopes)
        mean, cov = x.mean(axis=0), np.cov(x.T, bias=True) + added / len(y)
        if np.abs(cov - before).max() < 1e-7:
            break
    return mean, cov
