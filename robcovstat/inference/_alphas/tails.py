"""The part of each mean that Huber's clipping cuts off, learnt from series of like shape.

One series says little about its own far tail: most samples lack the rare large values, and a few
are swayed by them. So the gap from Huber's location to the mean is regressed, across the series, on
the skewness of the clipped residuals. A series keeps its own gap as far as it shows a real
difference from that curve, as in Fay and Herriot's model.
"""

from dataclasses import dataclass

import numpy as np

from ..._input.types import Floats
from .._skewness import credible
from .regression import CLIP, ROUNDING, HuberFit

# The curve is a cubic, or a quintic where there are series enough to tell more shapes apart.
_DEGREE, _HIGHER_DEGREE, _MANY_SERIES = 3, 5, 100
# A series departs from the curve on its own evidence beyond this many standard errors.
_DEPARTURE = 2.5


@dataclass(frozen=True, eq=False)
class Tails:
    """In each series' scale."""

    offset: Floats  # from Huber's location to the mean
    influence: Floats  # each observation's term in the error of that mean
    doubt: Floats  # the variance from a series' true gap being off the curve
    scale_influence: Floats  # each observation's term in the scale's error


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("it,it->i", a, b))


def pooled_tails(fit: HuberFit) -> Tails:
    # Where all but a few residuals are 0, those few are all there is to go by.
    no_spread = fit.scale <= ROUNDING * fit.spread
    own = np.where(no_spread[:, None], fit.residuals, credible(fit.residuals, fit.counts))
    offset = own.sum(axis=1) / fit.counts
    influence = (own - offset[:, None]) * (fit.present / fit.counts[:, None])
    doubt, scale_influence = np.zeros(len(offset)), np.zeros(influence.shape)
    if (~fit.degenerate).sum() > _DEGREE + 1:
        pool = ~fit.degenerate if fit.degenerate.any() else slice(None)
        counts = fit.counts[pool]
        departure, terms, scale_influence[pool] = _departures(
            fit.residuals[pool], fit.present[pool], counts, offset[pool], influence[pool]
        )
        noise = _dot(terms, terms)
        real = np.maximum(departure**2 - _DEPARTURE**2 * noise, 0)
        real = np.maximum(real, np.average(departure**2 - noise, weights=counts**2))
        typical_noise = np.mean(noise * counts) / counts
        dropped = typical_noise / (typical_noise + real + 1e-300)
        offset[pool] -= dropped * departure
        influence[pool] -= dropped[:, None] * terms
        doubt[pool] = dropped**2 * real
    return Tails(offset, influence, doubt, scale_influence)


def _departures(
    z: Floats, present: Floats, counts: Floats, gap: Floats, mean_terms: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each gap less the curve, and each observation's terms in its error and in the scale's."""
    clipped = z.clip(-CLIP, CLIP)
    squares = clipped * clipped
    cubes = squares * clipped
    inside = (clipped == z) & (present > 0)
    s0, s1, s2, s3 = inside.sum(axis=1), *(_dot(inside, x) for x in (clipped, squares, cubes))
    shape = cubes.sum(axis=1) / counts
    determinant = np.maximum(s0 * s2 - s1**2, 1e-12)

    def terms_of(location: Floats | float, scale: Floats | float, skew: Floats | float) -> Floats:
        """The error of a sum of the three with these weights, from their equations' slopes."""
        cubic = skew / counts
        location, scale = location - 3 * cubic * s2, scale - 3 * cubic * s3
        terms = ((location * s2 - scale * s1) / determinant)[:, None] * clipped
        terms += ((scale * s0 - location * s1) / (2 * determinant))[:, None] * squares
        terms += cubic[:, None] * cubes
        return np.asarray(terms - present * (terms.sum(axis=1) / counts)[:, None])

    shape_terms = terms_of(0.0, 0.0, 1.0)
    shared_noise = _dot(shape_terms, mean_terms - terms_of(1.0, gap, 0.0))
    basis, projection, curve, slope = _curve(shape, gap, shared_noise, counts)
    # The curve's estimate of the mean is location + scale × curve(shape).
    terms = mean_terms - terms_of(1.0, curve, slope)
    # The curve has its own error, which is large where the series are few or move together.
    return gap - curve, terms - basis @ (projection @ terms), terms_of(0.0, 1.0, 0.0)


def _curve(
    shape: Floats, gap: Floats, shared_noise: Floats, counts: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """A polynomial's basis, the map from gaps to its coefficients, and its values and slopes.

    A sample's shape and gap err together, which gives a slope even among series of one law. Stein's
    identity takes it out, given the covariance `shared_noise` of the two errors.
    """
    degree = _HIGHER_DEGREE if len(shape) >= _MANY_SERIES else _DEGREE
    width = np.ptp(shape) + 1e-6
    basis = np.vander((shape - shape.mean()) / width, degree + 1, increasing=True)
    derivative = np.roll(basis, 1, axis=1) * np.arange(degree + 1) / width
    root = np.sqrt(counts)
    solver = np.linalg.pinv(basis * root[:, None], 1e-8)
    projection = solver * root
    # With few series the correction is itself noisy.
    trust = len(shape) / (len(shape) + _MANY_SERIES)
    spurious = solver @ (solver.T @ (derivative.T @ (counts * shared_noise)))
    coefficients = projection @ gap - trust * spurious
    return basis, projection, basis @ coefficients, derivative @ coefficients
