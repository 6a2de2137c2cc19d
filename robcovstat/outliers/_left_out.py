"""A ridged covariance under which each row is judged as if the fit had not seen it."""

from functools import cached_property

import numpy as np

from .._input.guards import nonzero
from .._input.types import Floats, Mask
from .._matrices.axes import principal_axes
from ..moments._em import em_moment
from ..moments._table import Design, Moment, WeightedTable

# The multiples of the target that are tried. The last leaves a diagonal matrix.
_MULTIPLES = np.logspace(-2, 3, 26)
_ROUNDING = 1e-12
# So many rows have 45,000 pairs, which fix a mean cosine to about 1%.
_ROWS_FOR_PAIRS = 300


def plain_moment(z: Floats) -> Moment:
    """The mean and second moment, by EM where cells are missing. No row is capped."""
    return em_moment(WeightedTable(z, np.ones(len(z)), Design.plain(len(z)))).moment


def best_multiple(moment: Moment, target: Floats) -> float:
    """The λ for which a ridge of λ times the `target` has the best leave-one-out likelihood.

    That likelihood has a closed form (Hoffbeck and Landgrebe, 1996). Here it is the angular one,
    which leaves each row's size free, so that a large row has no more say than another.
    """
    (n, p), sd = moment.rows.shape, np.sqrt(target)
    values, vectors = principal_axes(moment.second.root.T / sd)
    ridged = values[:, None] + _MULTIPLES
    distances = nonzero((moment.rows / sd @ vectors) ** 2 @ (1 / ridged))
    unexplained = np.maximum(1 - distances / (n - 1), _ROUNDING)
    log_dets = np.log(ridged).sum(axis=0) + (p - len(values)) * np.log(_MULTIPLES)
    losses = (p * np.log(distances / unexplained) + np.log(unexplained)).mean(axis=0) + log_dets
    return float(_MULTIPLES[losses.argmin()])


class LeftOut:
    """The covariance S + diag(ridge), where S is the `moment` of the rows of z that are `seen`.

    Taking a seen row f out of S turns the precision Ω into Ω + uuᵀ, with u = Ωf / √(n − 1 − fᵀΩf)
    (Sherman and Morrison's formula). The other rows have u = 0.
    """

    def __init__(self, z: Floats, seen: Mask, moment: Moment, ridge: Floats) -> None:
        self._z, self._seen, self._moment, self._ridge = z, seen, moment, ridge
        sd, self.n = np.sqrt(ridge), len(moment.rows)
        values, vectors = principal_axes(moment.second.root.T / sd)
        shares = values / (values + 1)
        self._root = vectors * np.sqrt(shares) / sd[:, None]  # Ω = diag(1 / ridge) − root rootᵀ
        # The degrees of freedom of a residual. A ridge that is large enough leaves at least half.
        self.df = max(self.n - 1 - float(shares.sum()), self.n / 2)
        # Each row less the mean of the others, with zeros at its missing cells.
        self.missing, self.centred = np.isnan(z), np.ascontiguousarray(z - moment.centre)
        self.centred[seen] += moment.rows / (self.n - 1)
        self.centred[self.missing] = 0.0
        self.updates = np.zeros(z.shape)
        self.updates[seen] = self._updates()

    def _updates(self) -> Floats:
        """A row with the leverage h = fᵀΩf / (n − 1) has its distance raised by 1 / (1 − h).

        Under EM it has also moved the other rows' filled cells. So that factor is raised to the
        power of 1 over the share of pairs of cells that are present. This rule is ours. Without it,
        6% of clean rows are flagged where 30% of a table of 50 × 10 is missing. A wide table is
        filled by its columns, and needs none.
        """
        rows, present = self._moment.rows, 1 - self.missing[self._seen].mean(axis=1)
        pairs = float((present**2).mean()) if self.n > rows.shape[1] else 1.0
        solved = self._solved(rows)
        squares = nonzero(np.einsum("ti,ti->t", solved, rows))
        unexplained = np.maximum(1 - squares / (self.n - 1), 0) ** (1 / pairs)
        return np.asarray(
            solved * np.sqrt((1 / np.maximum(unexplained, _ROUNDING) - 1) / squares)[:, None]
        )

    def among(self, columns: Mask) -> "LeftOut":
        """The marginal law of those columns."""
        centre, rows, second = self._moment
        moment = Moment(centre[:, columns], rows[:, columns], second.among(columns))
        return LeftOut(self._z[:, columns], self._seen, moment, self._ridge[columns])

    @cached_property
    def precision(self) -> Floats:
        return np.asarray(np.diag(1 / self._ridge) - self._root @ self._root.T)

    @cached_property
    def diagonals(self) -> Floats:
        """Of each row's own precision."""
        return np.asarray(1 / self._ridge - (self._root**2).sum(axis=1) + self.updates**2)

    def times(self, x: Floats) -> Floats:
        """Each row of x times that row's own precision."""
        along = np.einsum("ti,ti->t", self.updates, x)
        return np.asarray(self._solved(x) + self.updates * along[:, None])

    def _solved(self, x: Floats) -> Floats:
        return np.asarray(x / self._ridge - x @ self._root @ self._root.T)

    def inflation(self) -> float:
        """The variance of a normal row's squared distance, over that of χ² with the same mean.

        That is p tr((ΩΣ)²) / tr(ΩΣ)², which is over 1 as far as Ω is not Σ⁻¹. It is p times the
        variance of the cosine of two rows, under the fit that has seen neither. Chen and Qin (2010)
        estimate such a trace in that way. It leans low where one direction holds most of it.
        """
        some = np.argsort((self._moment.rows**2).sum(axis=1))[:: -(-self.n // _ROWS_FOR_PAIRS)]
        rows, pairs = self._moment.rows[some], np.triu_indices(len(some), 1)
        hat = self._solved(rows) @ rows.T / (self.n - 1)
        unexplained = np.maximum(1 - hat.diagonal(), _ROUNDING)
        squares = np.maximum(np.outer(1 - unexplained, unexplained) + hat**2, _ROUNDING)
        cosines = (hat / np.sqrt(squares * squares.T))[pairs].clip(-1, 1)
        # Under Σ itself that variance is 1 / p, or this where cells are missing.
        present = ~self.missing[self._seen][some]
        shares = present / present.sum(axis=1, keepdims=True)
        return max(float(cosines.var() / nonzero((shares @ shares.T)[pairs].mean())), 1.0)
