"""What a careful user would run in place of our estimator, for `make compare`.

Each peer maps the history of returns, which ends on the day of the forecast, to a covariance.
"""

import warnings

import numba
import numpy as np
from arch import arch_model
from scipy.optimize import minimize
from scipy.stats import zscore
from skfolio import moments
from sklearn.covariance import LedoitWolf

import robcovstat as rc

# The forecasts behind the scaled peer's ratio. With 1, 3 or 6, its bias is further from 1.
TRAILING = 12


def peers(window, step, year, half_life):
    """Fresh peers for one panel. All four arguments are in rows."""

    def on_window(estimate):
        return lambda history: estimate(history[-window:])

    def fitted(make, **options):
        def estimate(returns):
            with warnings.catch_warnings(action="ignore"):  # skfolio reports each of its repairs
                return make(**options).fit(returns).covariance_

        return on_window(estimate)

    return {
        "sample covariance": on_window(rc.sample_cov),
        "scikit-learn `LedoitWolf`": fitted(LedoitWolf, store_precision=False),
        "skfolio `DenoiseCovariance`": fitted(moments.DenoiseCovariance),
        "skfolio `EWCovariance`": fitted(moments.EWCovariance, half_life=half_life),
        "skfolio `RegimeAdjustedEWCovariance`": fitted(
            moments.RegimeAdjustedEWCovariance, half_life=half_life, corr_half_life=window / 2
        ),
        "`nonlinear_shrinkage`": on_window(rc.nonlinear_shrinkage),
        "the same × its trailing ratio": Scaled(rc.nonlinear_shrinkage, window, step),
        "DCC with nonlinear shrinkage": DccNl(window, step, refit=year),
    }


class Scaled:
    """An estimate times the trailing ratio of realised to predicted minimum variance.

    The ratio is the mean of r²/h over the last `trailing` forecasts, each made `step` rows before
    the next and scored on rows that it had not seen. Near the start of the history those have
    fewer than `window` rows, and those with under half are left out. An instance remembers its
    forecasts by row number, so it serves one panel.
    """

    def __init__(self, estimate, window, step, trailing=TRAILING):
        self.estimate, self.window, self.step, self.trailing = estimate, window, step, trailing
        self._portfolios = {}

    def __call__(self, history):
        history = np.asarray(history)
        covariance, ratios = self._forecast(history), []
        for end in range(len(history) - self.step, self.window // 2 - 1, -self.step):
            if end not in self._portfolios:
                self._forecast(history[:end])
            weights, predicted = self._portfolios[end]
            ratios.append(np.mean((history[end : end + self.step] @ weights) ** 2) / predicted)
            if len(ratios) == self.trailing:
                break
        return covariance * (np.mean(ratios) if ratios else 1)

    def _forecast(self, history):
        covariance = self.estimate(history[-self.window :])
        weights = rc.min_variance_weights(covariance)
        self._portfolios[len(history)] = weights, weights @ covariance @ weights
        return covariance


class DccNl:
    """Dynamic conditional correlation with nonlinear shrinkage (Engle, Ledoit and Wolf, 2019).

    Each asset follows a Gaussian GARCH(1,1), fitted by `arch`. The standardised returns s drive
    ``Q ← (1 − a − b) C + a ssᵀ + b Q``, where C is their shrunk covariance at a unit diagonal, and
    a and b maximise the composite likelihood of neighbouring pairs. The result is the mean of the
    forecasts for the next `horizon` rows, in which correlations revert to C at the rate a + b.

    There are two shortcuts. `arch` fits afresh only once in `refit` rows. In between, its
    parameters start a compiled ascent of the same likelihood on the current window, which may reach
    another local maximum than `arch` would. And the shrinkage is the quadratic-inverse formula of
    `nonlinear_shrinkage`, in place of the paper's numerical inversion of the QuEST function.

    An instance remembers its GARCH fit by row number, so it serves one panel.
    """

    def __init__(self, window, horizon, refit):
        self.window, self.horizon, self.refit = window, horizon, refit
        self._start = None

    def __call__(self, history):
        history = np.asarray(history)
        start = (len(history) - self.window) // self.refit * self.refit
        if start != self._start:
            rows = history[start : start + self.window]
            self._start, self._fits = start, [garch(column) for column in zscore(rows).T]
        rows = history[-self.window :]
        errors, unit = zscore(rows), rows.var(axis=0)
        squares = np.ascontiguousarray(errors.T**2)
        fits = np.array([climb(*pair) for pair in zip(squares, self._fits, strict=True)])
        omega, alpha, beta = fits.T
        self.garch_ = np.column_stack([omega * unit, alpha, beta])

        standardised, variance = np.empty_like(errors), np.ones(len(unit))
        for row, error in enumerate(errors):
            standardised[row] = error / np.sqrt(variance)
            variance = omega + alpha * error**2 + beta * variance

        target = correlation(rc.nonlinear_shrinkage(standardised))
        a, b = self.dynamics_ = dynamics(standardised, target)
        decay = b ** np.arange(self.window)[::-1]
        news = (standardised.T * decay) @ standardised
        latest = correlation((1 - a * decay.sum()) * target + a * news)

        deviations = np.empty((self.horizon, len(variance)))
        for ahead in range(self.horizon):
            deviations[ahead] = np.sqrt(variance * unit)
            variance = omega + (alpha + beta) * variance
        kept = (a + b) ** np.arange(self.horizon)
        passing, lasting = ((deviations.T * share) @ deviations for share in (kept, 1 - kept))
        return (passing * latest + lasting * target) / self.horizon


def correlation(covariance):
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviations, deviations)


def garch(errors):
    """ω, α and β for errors of unit variance, which arch's optimiser needs."""
    model = arch_model(errors, mean="Zero", rescale=False)
    with warnings.catch_warnings(action="ignore"):  # where it stops short, `climb` goes on
        return model.fit(disp="off", show_warning=False, backcast=1.0).params.to_numpy()


def climb(squares, start):
    """The nearest maximum of the GARCH likelihood, by Fisher's scoring from ω, α and β.

    It moves ω, α + β and α's share of that sum, whose constraints form a box.
    """
    omega, alpha, beta = start
    low, high = np.array([1e-8, 1e-8, 0]), np.array([10.0, 1, 1])
    point = np.clip([omega, alpha + beta, alpha / max(alpha + beta, 1e-8)], low, high)
    omega, total, share = _scoring(squares, point, low, high)
    return omega, total * share, total * (1 - share)


@numba.njit(cache=True)
def _scoring(squares, point, low, high):
    loss, slope, information = _garch_loss(squares, point)
    damping = 1e-3
    for _ in range(100):
        system, pull = information.copy(), slope.copy()
        for i in range(3):
            system[i, i] = system[i, i] * (1 + damping) + 1e-9
            if (point[i] <= low[i] and slope[i] > 0) or (point[i] >= high[i] and slope[i] < 0):
                for j in range(3):
                    system[i, j] = system[j, i] = 0
                system[i, i], pull[i] = 1, 0
        # Gauss-Jordan elimination, as np.linalg.solve takes seconds to compile.
        for i in range(3):
            for j in range(3):
                if j != i:
                    multiple = system[j, i] / system[i, i]
                    pull[j] -= multiple * pull[i]
                    for k in range(3):
                        system[j, k] -= multiple * system[i, k]
        trial = point.copy()
        for i in range(3):
            trial[i] = min(max(point[i] - pull[i] / system[i, i], low[i]), high[i])
        outcome = _garch_loss(squares, trial)
        gain = loss - outcome[0]
        if gain > 0:
            point, (loss, slope, information) = trial, outcome
        if abs(gain) < 1e-5:
            break
        damping *= 0.3 if gain > 0 else 10
    return point


@numba.njit(cache=True)
def _garch_loss(squares, point):
    """Twice the negative log likelihood, its gradient and its expected Hessian."""
    omega, total, share = point
    beta = total * (1 - share)
    loss, slope, information = 0.0, np.zeros(3), np.zeros((3, 3))
    variance, change = 1.0, np.zeros(3)
    for square in squares:
        precision = 1 / variance
        loss += np.log(variance) + square * precision
        for i in range(3):
            slope[i] += (1 - square * precision) * precision * change[i]
            for j in range(3):
                information[i, j] += change[i] * change[j] * precision**2
        blend = share * square + (1 - share) * variance
        change[0] = 1 + beta * change[0]
        change[1] = blend + beta * change[1]
        change[2] = total * (square - variance) + beta * change[2]
        variance = omega + total * blend
    return loss, slope, information


def dynamics(standardised, target):
    """The a and b of greatest composite likelihood."""
    neighbours = np.diag(target, 1).copy()
    standardised = np.ascontiguousarray(standardised)

    def parameters(point):  # a box whose image keeps a + b under 1
        return point[0], point[1] * (1 - point[0])

    def loss(point):
        return _pair_loss(standardised, neighbours, *parameters(point))

    # The likelihood is flat in b at a = 0, so a poor start can strand the search there.
    start = min(((a, b) for a in (0.003, 0.02) for b in (0.5, 0.9, 0.98)), key=loss)
    bounds = [(0, 0.5), (0, 0.9999)]
    return parameters(minimize(loss, start, method="SLSQP", bounds=bounds, tol=1e-7).x)


@numba.njit(cache=True)
def _pair_loss(s, neighbours, a, b):
    """Twice the mean negative log likelihood of the pairs (i, i + 1), less a constant."""
    n, p = s.shape
    own, cross, total = np.ones(p), neighbours.copy(), 0.0
    for t in range(n):
        for i in range(p - 1):
            x, y = s[t, i], s[t, i + 1]
            rho = cross[i] / np.sqrt(own[i] * own[i + 1])
            rest = 1 - rho * rho
            total += np.log(rest) + (x * x - 2 * rho * x * y + y * y) / rest
            cross[i] = (1 - a - b) * neighbours[i] + a * x * y + b * cross[i]
        for i in range(p):
            own[i] = 1 - a - b + a * s[t, i] ** 2 + b * own[i]
    return total / (n * (p - 1))
