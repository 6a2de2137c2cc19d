"""Four laws of unit variance, and samples from them with factors."""

import numpy as np

LAWS = {
    "normal": lambda rng, *shape: rng.standard_normal(shape),
    "elliptical t(4.2)": lambda rng, n, p: (
        rng.standard_normal((n, p)) / np.sqrt(rng.chisquare(4.2, (n, 1)) / 2.2)
    ),
    "independent t(4.2)": lambda rng, *shape: rng.standard_t(4.2, shape) / np.sqrt(4.2 / 2.2),
    "lognormal": lambda rng, *shape: (
        (rng.lognormal(size=shape) - np.e**0.5) / np.sqrt(np.e**2 - np.e)
    ),
}


def neighbours(p, correlation=0.45):
    """What makes independent columns into ones whose neighbours alone are correlated."""
    band = np.eye(p) + correlation * (np.eye(p, k=1) + np.eye(p, k=-1))
    return np.linalg.cholesky(band).T


def sample(law, n, p, kind, rng, mixing=None):
    """The data and the keywords of `correlation_test`, for "no", "observed" or "latent" factors."""
    z = LAWS[law](rng, n, p + 3)
    f, noise = z[:, :3], z[:, 3:] if mixing is None else z[:, 3:] @ mixing
    y = 1 + noise * rng.uniform(0.5, 2, p)
    if kind == "no":
        return y, {}
    options = {"factors": f} if kind == "observed" else {"n_latent": 3}
    return y + f @ rng.standard_normal((3, p)), options
