"""Hedges with far less risk than a threshold can show.

A fund's residual is the mean of its constituents', which makes many correlations that are each too
weak to keep. And twins are blurred by clipping, or by the rows that one of them lacks.
"""

from dataclasses import replace

import numpy as np

from .._input.notes import Note
from .._input.types import Floats, Integers, Mask
from ..model._model import Model
from ..model._options import Options
from ..repairs._strength import strength
from ..repairs._twins import with_twins
from ..stages._series import FLOOR, varies_enough
from ._history import History

# A fund has under this share of the median asset's share of residual variance.
_FAR_LESS = 0.25
# Its hedge leaves under this share of its variance. A bank among banks in a crisis leaves more.
_TRACKING = 0.03
# Above this residual correlation, clipping each twin apart adds much to the risk of their spread.
_TWINS = 0.95
# Each search costs a regression on up to so many assets, so only the likeliest funds are tried.
_MOST_FUNDS, _MOST_CONSTITUENTS = 20, 600
_PICKED_HOLDING = 2.5  # in standard errors
_TEXT = "other assets all but reproduce {}, so it is modelled as a portfolio of those."


def with_tight_hedges(model: Model, history: History, weights: Floats, options: Options) -> Model:
    """The `weights` only fade with age: a spread's noise need not grow on turbulent rows."""
    funds = _funds(model) if "fund" in options.repairs else np.empty(0, np.intp)
    close = strength((1 - model.residual.largest_correlations()) / (1 - _TWINS))
    blurred = np.maximum(close, history.incomplete)
    may_have_twins = "twins" in options.repairs and blurred.any()
    if not (funds.size or may_have_twins):
        return model
    roots = np.sqrt(weights / weights.mean())[:, None]
    y, f = (z - np.nanmean(z, axis=0) for z in (history.returns, history.factors))
    y, f = y * roots, f * roots
    if funds.size:
        model = _with_funds(model, funds, y, f, history.own_counts(weights))
    if not may_have_twins:
        return model
    scaled = replace(model, factors=f, series=y - f @ model.loadings[:, : f.shape[1]].T)
    among = (close > 0) | history.incomplete.any()
    among[among] = varies_enough(history.returns[:, among])  # the weights have broken the ties
    mended = with_twins(scaled, y, options.pilot, blurred, among)
    return replace(mended, factors=model.factors, series=model.series)


def _funds(model: Model) -> Integers:
    """The assets that the factors explain far better than most, the best explained first."""
    shares = model.residual.diagonal / model.matrix.variances
    likeliest = np.argsort(shares)[:_MOST_FUNDS]
    return likeliest[shares[likeliest] < _FAR_LESS * np.median(shares)]


def _with_funds(model: Model, funds: Integers, y: Floats, f: Floats, counts: Floats) -> Model:
    """Each fund that is found becomes its holdings, plus the observed factors and its own noise."""
    from scipy import sparse

    p, r = y.shape[1], f.shape[1]
    others, loadings = ~np.isin(np.arange(p), funds), model.loadings.copy()
    mixing, noise, details = sparse.eye_array(p, format="lil"), np.zeros(p), {}
    for fund in funds.tolist():
        holdings, slopes, variance = _replication(y, f, fund, others, counts[fund])
        # With under two rows a holding, a search finds a tight hedge by chance.
        is_evident = 0 < 2 * np.count_nonzero(holdings) <= counts[fund]
        if is_evident and variance < _TRACKING * np.nanvar(y[:, fund]):
            mixing[fund], noise[fund] = (
                holdings,
                max(variance, FLOOR * model.matrix.variances[fund]),
            )
            loadings[fund] = holdings @ model.loadings
            loadings[fund, :r] += slopes
            details[fund] = f"a portfolio of {np.count_nonzero(holdings)} assets"
    if not details:
        return model
    residual = model.residual.mixed(mixing.tocsr(), sparse.diags_array(noise))
    note = Note(_TEXT, np.array(list(details)), repair="fund", details=list(details.values()))
    return replace(model, loadings=loadings, residual=residual, notes=(*model.notes, note))


def _replication(
    y: Floats, f: Floats, fund: int, others: Mask, count: float
) -> tuple[Floats, Floats, float]:
    """The holdings and the factor loadings that best track a fund, and the variance of the error.

    Holdings of one sign can be recovered even among more assets than rows, by non-negative least
    squares: Slawski and Hein (2013). The variance is that of generalised cross-validation.
    """
    from scipy.optimize import nnls

    rows = ~np.isnan(y[:, fund])
    assets = np.flatnonzero(others & ~np.isnan(y[rows]).any(axis=0))
    given, target, factors = y[rows][:, assets], y[rows, fund], f[rows]
    basis = np.linalg.qr(factors)[0]
    x, left = (z - basis @ (basis.T @ z) for z in (given, target))
    sign = np.sign(left @ x.sum(axis=1))  # an inverse fund is short of all
    size = np.maximum(np.linalg.norm(x, axis=0), FLOOR * np.linalg.norm(left))
    held = np.argsort(-sign * (left @ x) / size)[:_MOST_CONSTITUENTS]
    holdings = np.zeros(y.shape[1])
    if held.size and left.any():
        unit = left / np.linalg.norm(left)
        held = held[nnls(x[:, held] / size[held], sign * unit, maxiter=50 * len(held))[0] > 0]
    # Holdings that were picked from among many need more evidence than Akaike's rule asks.
    least = _PICKED_HOLDING**2 if 2 * len(assets) > count else 2
    while True:
        design = x[:, held] / size[held]
        inverse = np.linalg.pinv(design.T @ design, hermitian=True)
        found = inverse @ (left @ design)
        errors, df_share = (
            left - design @ found,
            max(1 - (len(held) + f.shape[1]) / count, 1 / count),
        )
        noise = max(errors @ errors, FLOOR**2 * left @ left) / (count * df_share)
        evidence = found**2 / np.diag(inverse)  # t², in units of the noise
        if not (weak := np.count_nonzero(evidence < least * noise)):
            break
        held = held[np.argsort(evidence)[(weak + 1) // 2 :]]
    holdings[assets[held]] = found / size[held]
    slopes = np.linalg.lstsq(factors, target - given @ holdings[assets])[0]
    return holdings, slopes, float(errors @ errors / len(errors) / df_share**2)
