"""The held-out loss of each τ, from refits on all but one of five contiguous blocks."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._input.types import Floats, Integers
from .._kernels.runner import Runner, progress_bar
from .._matrices.low_rank import LowRankPlusSparse
from .._matrices.solver import SparseSolver
from ..stages._held_out import Fold, angular_losses, folds_by
from ..stages._series import FLOOR, live_columns, winsorised
from ..stages.definite import MARGIN, Mender, has_long_series, margin_for
from ._options import Options
from ._split import Split, Splitter
from ._thresholding import pairs_reaching, paper_tau

_FOLDS = 5
_LEAST_ROWS = 20
# In units of sqrt(log p / n), of which the paper takes 2.
_GRID = np.r_[0, np.geomspace(0.25, 4, 13)]
# The loss costs O(p³). A random sample of columns has the same share of real pairs, and so much the
# same best τ.
_MOST_COLUMNS = 1000
# But the noise that passes τ adds up over all columns. Beyond this many pairs a column, it alone
# would take most of the least eigenvalue.
_MOST_CHANCE_PAIRS = 100
# The search ends once the loss has been above its best so many times running. Below sqrt(log p / n)
# many pairs are kept, so the loss is smooth and dear, and once is enough.
_PATIENCE = 2


@dataclass(frozen=True, eq=False)
class _Refit:
    """A fit on the training rows, ready for any τ, and the rows that it did not see."""

    split: Split
    options: Options
    lowest: float
    mender: Mender  # with the pairs that reach `lowest`, below which few searches go
    rows: Floats  # held out, in the units of the training rows
    log_scale: Floats  # of each column's variance
    stretch: float  # τ shrinks as 1 / sqrt(n), so a fit on fewer rows needs a larger one

    def loss(self, tau: float) -> float:
        """Infinite where the fit is not definite."""
        tau, latent = self.stretch * tau, self.split.latent
        mender, margin = self.mender, self.mender.margin
        if tau < self.lowest:
            mender = mender_for(self.split, tau, self.options, margin)
        residual = mender.pairs.at(tau, mender.rule)
        solver = SparseSolver(residual, rough=margin == MARGIN)
        if not solver.may_have_margin(margin):
            if (mended := mender.at(tau)) is None:
                return math.inf
            residual, latent = mended.matrix, latent * math.sqrt(1 - mended.moved_share)
            solver = SparseSolver(residual)
        rows = LowRankPlusSparse(latent, residual).given(self.rows, solver)
        # The columns' units have no say in the determinant.
        log_dets = rows.log_dets - ~np.isnan(self.rows) @ self.log_scale
        return float(angular_losses(rows._replace(log_dets=log_dets)).sum())


def mender_for(split: Split, lowest: float, options: Options, margin: float) -> Mender:
    """What thresholds the residual, at `lowest` or above, and keeps it definite."""
    # What principal components leave is singular, which only long series can show.
    is_long = split.latent.size and has_long_series(split.count, len(split.total))
    pairs = pairs_reaching(split, lowest)
    return Mender(split.residual, pairs, options.rule, margin, split.latent if is_long else None)


def held_out_losses(
    y: Floats, f: Floats, options: Options, resplit: Splitter
) -> dict[float, float]:
    """By τ. The loadings on observed factors and the number of latent ones are those of all rows.

    Only the threshold depends on τ, so each fold is split once.
    """
    n, p = y.shape
    if n < _LEAST_ROWS:
        raise ValueError(f'tau="cv" needs at least {_LEAST_ROWS} rows; got {n}. Pass a number.')
    split = resplit(y, f, replace(options, project=None))
    # Held-out rows are clipped, so that an extreme value cannot choose τ.
    clipped = winsorised(options.pilot.without_discarded(split.series))
    sample, taus = _sample(clipped), _grid(n, p)
    series, total = split.series[:, sample], split.total[sample]
    clipped = np.where(np.isnan(series), np.nan, clipped[:, sample])
    pilot, margin = options.pilot, margin_for(split.series, n)
    runner = Runner(pilot.runner.n_jobs if pilot.is_thread_safe else 1)
    inner = replace(
        options,
        pilot=replace(pilot, runner=Runner(1)),
        n_latent=split.latent.shape[1],
        project=None,
    )

    def refit(fold: Fold) -> _Refit | None:
        return _refit(series, total, clipped, fold, resplit, inner, margin)

    work = float(series.size) * series.shape[1]
    with progress_bar("Cross-validation", 2, pilot.runner.progress) as tick:
        blocks = folds_by(series, np.sort(np.arange(n) % _FOLDS))
        folds = [each for each in runner.map(refit, blocks, work) if each]
        tick()
        if folds and p > _MOST_COLUMNS:
            taus = taus[taus >= min(_noise_floor(folds[0], p), 1)]
        losses = _descend(folds, taus, runner, work, (n, p))
        tick()
    return {tau: float(loss / n) for tau, loss in sorted(losses.items())}


def _sample(standardised: Floats) -> Integers:
    """Evenly along a random projection, so that the columns' order and units have no say."""
    n, p = standardised.shape
    if p <= _MOST_COLUMNS:
        return np.arange(p)
    order = np.argsort(np.random.default_rng(0).standard_normal(n) @ standardised)
    return np.asarray(order[np.linspace(0, p - 1, _MOST_COLUMNS).astype(int)])


def _grid(n: int, p: int) -> Floats:
    """On long series the usual values are all tiny, so doublings carry on from them up to 1."""
    usual = _GRID * math.sqrt(math.log(max(p, 2)) / n)
    return np.unique(np.minimum(np.r_[usual, usual[-1] * 2.0 ** np.arange(1, 32)], 1))


def _noise_floor(fold: _Refit, p: int) -> float:
    """The τ that `_MOST_CHANCE_PAIRS` a column pass, taking the median correlation to be noise."""
    from scipy.special import ndtri

    residual = fold.split.residual
    noise = np.median(np.abs(residual.scaled(residual.diagonal**-0.5).dense())) / ndtri(0.75)
    return float(-noise / fold.stretch * ndtri(_MOST_CHANCE_PAIRS / 2 / p))


def _refit(
    series: Floats,
    total: Floats,
    clipped: Floats,
    fold: Fold,
    resplit: Splitter,
    options: Options,
    margin: float,
) -> _Refit | None:
    """None if under two columns vary on the training rows."""
    training = series[fold.training]
    used = fold.columns & live_columns(training, total)
    if used.sum() < 2:
        return None
    count = min(int(options.n_latent), used.sum() - 1, len(training) // 2)
    options = replace(options, n_latent=count)
    split = resplit(training[:, used], training[:, :0], options)
    split = replace(split, residual=split.residual.floored(FLOOR * split.total))
    variances = split.residual.diagonal + (split.latent**2).sum(axis=1)
    stretch = math.sqrt(len(series) / len(training))
    if not count:  # with latent factors the pilot is held already
        split = replace(split, residual=split.residual.held_if_small())
    scored = clipped[np.ix_(fold.held, used)] * np.sqrt(variances)
    lowest = paper_tau(len(training), len(variances)) / 4
    mender = mender_for(split, lowest, options, margin)
    return _Refit(split, options, lowest, mender, scored, np.log(variances), stretch)


def _descend(
    folds: list[_Refit], taus: Floats, runner: Runner, work: float, shape: tuple[int, int]
) -> dict[float, float]:
    """A lower τ keeps more pairs and costs more, so the search stops past the best one.

    On long series a τ near 0 can be definite, and best, although some above it are not.
    """
    losses: dict[float, float] = {}
    worse, noisy = 0, paper_tau(*shape) / 2
    for tau in taus[::-1].tolist():
        loss = sum(runner.map(partial(_Refit.loss, tau=tau), folds, work))
        worse = worse + 1 if loss > min(losses.values(), default=math.inf) else 0
        if math.isfinite(loss):
            losses[tau] = loss
        is_past = worse >= (1 if tau < noisy else _PATIENCE) or math.isinf(loss)
        if is_past and losses and not has_long_series(*shape):
            break
    return losses
