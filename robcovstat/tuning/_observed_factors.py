"""With observed factors, the candidates estimate what a regression on those leaves."""

from dataclasses import replace

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.sparse import SparseSymmetric
from ..model._diagnostics import MixtureRow
from ..model._options import SAMPLE_REPAIRS, Options
from ..moments._second_moment import second_moment, untied_counts
from ..moments._table import Design
from ..repairs._repaired import fit_sample
from ..stages._series import FLOOR, live_columns, varying
from ..stages.pilots.huber import Huber
from ..stages.threshold import as_rule
from ._pipeline import Mixture, Settings, best_mixture

_PAPER = "Fan, Wang and Zhong"


def mixture_on_factors(y: Floats, f: Floats, settings: Settings) -> Mixture:
    """The paper's estimator gives the loadings, and its residual is one more candidate."""
    options = _paper_options(replace(settings.runner, progress=False))
    paper = fit_sample(y, f, options)
    variances = paper.matrix.variances
    series = y - paper.location - paper.factors @ paper.loadings.T
    # A column that the factors reproduce leaves only rounding.
    if not (live := live_columns(series, variances)).any():
        rest = LowRankPlusSparse(np.empty((len(live), 0)), paper.residual)
        table = (MixtureRow(_PAPER, 1.0, np.nan, None),)
        return Mixture(paper.location[None], paper.loadings, paper.factor_cov, rest, table, True)
    rows = np.flatnonzero(~np.isnan(y[:, live]).all(axis=1))
    series, untied = series[np.ix_(rows, live)], untied_counts(y)[live]
    loadings, location = paper.loadings.copy(), paper.location.copy()
    if np.isnan(series).any():
        slopes = _slopes_by_em(series, paper.factors[rows], untied)
        loadings[live] += slopes
        series -= paper.factors[rows] @ slopes.T

    def paper_residual(some: Integers, columns: Mask) -> LowRankPlusSparse:
        kept = np.isin(np.arange(len(live)), np.flatnonzero(live)[columns])
        if len(some) == len(rows):
            residual = paper.residual.among(kept)
        else:
            own = varying(f[rows[some]])
            residual = fit_sample(y[np.ix_(rows[some], kept)], own, options).residual
        return LowRankPlusSparse(np.empty((len(residual), 0)), residual)

    sample = second_moment(series, untied=untied)
    found = best_mixture(sample, {_PAPER: paper_residual}, settings, with_defaults=True)
    location[live] += found.centres[0]
    rest = _embedded(found.rest, live, FLOOR * variances)
    return Mixture(location[None], loadings, paper.factor_cov, rest, found.table, found.converged)


def mixture_on_joint_moment(y: Floats, f: Floats, design: Design, settings: Settings) -> Mixture:
    """The paper's estimator takes no groups or weights. So the second moment gives the loadings."""
    p, groups = y.shape[1], design.groups
    joint = second_moment(np.hstack([y, f]), design)
    second = joint.moment.second.scaled(joint.unit)
    loadings, factor_cov = _regression(second, p)
    series = y - f @ loadings.T
    series -= groups.on_rows(groups.medians(series))
    rest = LowRankPlusSparse.plus_diagonal(np.empty((p, 0)), FLOOR * second.variances[:p])
    table, converged = (MixtureRow("diagonal", 1.0, np.nan, None),), joint.converged
    found = Mixture(joint.centres[:, :p], loadings, factor_cov, rest, table, converged)
    if not (live := live_columns(series, second.variances[:p])).any():
        return found
    rows = np.flatnonzero(~np.isnan(y[:, live]).all(axis=1))
    sample = second_moment(series[np.ix_(rows, live)], design.among(rows), untied_counts(y)[live])
    left = best_mixture(sample, {}, settings, with_defaults=True)
    rest = _embedded(left.rest, live, rest.variances)
    return found._replace(rest=rest, table=left.table, converged=converged and left.converged)


def _regression(second: LowRankPlusSparse, p: int) -> tuple[Floats, Floats]:
    """Σ₁₂ Σ₂₂⁻¹ and Σ₂₂, where the first p columns are the data and the others the factors."""
    columns = second.times(np.eye(len(second), len(second) - p, -p))
    return np.asarray(np.linalg.solve(columns[p:], columns[:p].T).T, dtype=float), columns[p:]


def _slopes_by_em(series: Floats, factors: Floats, untied: Integers) -> Floats:
    """What a regression on each column's own rows misses, if those rows are no random sample."""
    p, counts = series.shape[1], np.r_[untied, untied_counts(factors)]
    joint = second_moment(np.hstack([series, factors]), untied=counts)
    # A column that has all its rows keeps the paper's slopes.
    incomplete = np.isnan(series).any(axis=0, keepdims=True).T
    return np.asarray(incomplete * _regression(joint.moment.second.scaled(joint.unit), p)[0])


def _embedded(matrix: LowRankPlusSparse, used: Mask, variances: Floats) -> LowRankPlusSparse:
    """As the `used` rows and columns of a matrix that is otherwise the diagonal `variances`."""
    root, diagonal = np.zeros((len(used), matrix.root.shape[1])), variances.copy()
    sparse, places = matrix.sparse, np.flatnonzero(used)
    root[used], diagonal[used] = matrix.root, sparse.diagonal
    rows, columns = places[sparse.rows], places[sparse.columns]
    return LowRankPlusSparse(root, SparseSymmetric(diagonal, rows, columns, sparse.values))


def _paper_options(runner: Runner) -> Options:
    """The defaults of `factor_covariance`, with observed factors."""
    repairs = frozenset(SAMPLE_REPAIRS)
    return Options(Huber(True, runner), None, as_rule("soft"), "soft", None, repairs, 0, 0.0)
