"""Each series' mean at given values of the factors, with the law of its error."""

from dataclasses import dataclass

import numpy as np

from ..._input.types import Floats
from .._skewness import pvalues, skewness_of_sum
from .regression import CLIP, ROUNDING, HuberFit, gram_matrices, outer_rows
from .tails import Tails

# Clipped rows say nothing of the loadings. This weight only keeps the matrices invertible.
_CLIPPED_WEIGHT = 0.01
# A row that fixes a loading by itself has no residual to scale up.
_MOST_LEVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Intercepts:
    estimate: Floats
    stderr: Floats
    skewness: Floats
    bend: Floats  # how far the standard error follows the error, beyond what skewness implies
    df: Floats

    def pvalues(self, t: Floats, alternative: str) -> Floats:
        """A skewed sample that lacks its tail has a small scale too, which inflates t one way."""
        lean = self.bend * t
        against = np.maximum(-2 * lean, 1e-12)
        straightened = t * np.where(lean > 0, 1 + lean, np.log1p(against) / against)
        return pvalues(straightened, self.df, self.skewness, alternative)


def intercepts(fit: HuberFit, tails: Tails, origin: Floats) -> Intercepts:
    """`origin` is the row of the design at which every factor is 0."""
    design, counts, q = fit.design, fit.counts, len(origin)
    clipped, products = fit.residuals.clip(-CLIP, CLIP), outer_rows(design)
    weights = np.where(clipped == fit.residuals, 1.0, _CLIPPED_WEIGHT) * fit.present
    inverse = np.linalg.inv(gram_matrices(weights, products))
    leverage = np.minimum(weights * (inverse.reshape(len(counts), -1) @ products.T), _MOST_LEVERAGE)

    # The loadings' error counts as far as the factors' mean lies from the origin.
    reach = origin - (fit.present @ design) / counts[:, None]
    by_loadings = ((inverse @ reach[:, :, None])[:, :, 0] @ design.T) * fit.present
    terms = (tails.influence + by_loadings * clipped) / np.sqrt(1 - leverage)
    sd = np.sqrt(np.einsum("it,it->i", terms, terms) + tails.doubt) + 1e-300
    skewness = skewness_of_sum(terms)
    following = np.einsum("it,it->i", terms, tails.scale_influence) / sd

    # Satterthwaite's count: rows of unequal weight make a noisier standard error.
    shares = (fit.present / counts[:, None] + by_loadings) ** 2
    effective = shares.sum(axis=1) ** 2 / np.einsum("it,it->i", shares, shares)
    return Intercepts(
        fit.coefficients @ origin + fit.scale * tails.offset,
        np.maximum(fit.scale * sd, ROUNDING * fit.spread),
        skewness,
        np.sign(following) * np.maximum(np.abs(following) - np.abs(skewness) / 2, 0),
        np.maximum(effective * (1 - q / counts), 1),
    )
