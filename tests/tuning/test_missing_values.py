"""Missing values: against a naive EM and known truths, and the warnings about their patterns."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

import robcovstat as rc
from robcovstat._kernels.runner import SERIAL
from robcovstat.interop.sklearn import TunedCovariance
from robcovstat.moments import _iteration
from robcovstat.moments._second_moment import second_moment
from robcovstat.moments._table import Design
from robcovstat.tuning._weights import HeldOut, mixture_loss
from tests import naive
from tests.helpers import assert_same_cov, correlation, equicorrelated, stein_loss
from validation import grid
from validation.tuned import TRUTHS, draw

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CHAIN = toeplitz((-0.9) ** np.arange(20))


def em(z, factors=None, **options):
    return rc.tuned_covariance(z, factors, nan_policy="em", **options)


def test_columns_seen_on_the_last_rows_only(rng):
    z = equicorrelated(rng, 2000, 8, 0.5)
    z[:1600, 4:] = np.nan
    # Three standard errors of a variance, from 2,000 rows and from 400.
    assert (np.abs(np.diag(em(z).covariance) - 1) < np.repeat([0.1, 0.21], 4)).all()


def test_a_column_missing_where_another_is_positive(rng):
    found = []
    for _ in range(10):
        z = equicorrelated(rng, 2000, 2, 0.7)
        z[z[:, 0] > 0, 1] = np.nan
        found.append([(fit := em(z)).correlation[0, 1], fit.location[1], fit.covariance[1, 1]])
    assert (np.abs(np.mean(found, axis=0) - [0.7, 0, 1]) < [0.025, 0.04, 0.06]).all()


def test_a_chain_with_a_fifth_missing(rng):
    samples = (draw(CHAIN, 200, np.inf, rng) for _ in range(20))
    fits = (em(np.where(rng.random(z.shape) < 0.2, np.nan, z)) for z in samples)
    assert np.mean([stein_loss(fit.covariance, CHAIN) for fit in fits]) < 1.55


@pytest.mark.parametrize("gaps", list(grid.GAPS)[1:])
@pytest.mark.parametrize("truth", [CHAIN[:6, :6], TRUTHS["strong factors"](6), 0.5 + np.eye(6) / 2])
def test_many_rows_give_the_maximum_of_the_likelihood(rng, truth, gaps):
    z = 3 + draw(truth, 20_000, np.inf, rng)
    z[grid.GAPS[gaps](z, rng)] = np.nan
    fit, (mean, cov) = em(z), naive.em(z)
    assert_allclose(fit.correlation, correlation(cov), atol=0.03)
    assert_allclose(np.diag(fit.covariance), np.diag(cov), rtol=0.03)
    assert_allclose((fit.location - mean) / np.sqrt(np.diag(cov)), 0, atol=0.02)


@pytest.mark.parametrize("cause", ["a column", "a factor"])
def test_observed_factors_do_not_spoil_it(rng, cause):
    f = rng.standard_normal((20_000, 2))
    whole = 3 + equicorrelated(rng, 20_000, 4, 0.5) + f @ [[1, 0.5, 2, -1], [0, 1, 1, 0]]
    z = whole.copy()
    z[whole[:, 0] > 3 if cause == "a column" else f[:, 0] > 0, 1] = np.nan
    fit = em(z, f)
    assert_same_cov(fit.covariance, np.cov(whole.T), 0.05)
    assert_allclose(fit.loadings[1, :2], [0.5, 1], atol=0.05)
    assert_allclose(fit.location, 3, atol=0.06)


def test_more_columns_than_rows(rng):
    whole = equicorrelated(rng, 200, 300, 0.7)
    z = whole.copy()
    z[z[:, 0] > 0, 1:40] = np.nan  # their own rows show a mean of -0.56 and a variance of 0.69
    fit = em(z)
    assert (fit.location - whole.mean(axis=0))[1:40].mean() == pytest.approx(0, abs=0.05)
    assert (np.diag(fit.covariance) / whole.var(axis=0))[1:40].mean() == pytest.approx(1, abs=0.1)


def test_thousands_of_columns_need_no_square_matrix(rng):
    z = equicorrelated(rng, 40, 6000, 0.3)
    z[rng.random(z.shape) < 0.1] = np.nan
    second_moment(z[:, :50])  # compiling takes memory too
    tracemalloc.start()
    second_moment(z)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 5


@pytest.mark.parametrize("shape", [(90, 12), (40, 60), (40, 600)])
def test_order_sign_origin_unit_and_threads_have_no_say(rng, shape):
    n, p = shape
    z = np.where(rng.random(shape) < 0.15, np.nan, draw(TRUTHS["block"](p), n, 5, rng))
    rows, columns = rng.permutation(n), rng.permutation(p)
    unit = rng.lognormal(0, 5, p) * rng.choice([-1, 1], p)
    moved = em(((z + 7) * unit)[np.ix_(rows, columns)], n_jobs=1).covariance
    assert_same_cov(
        moved, (em(z).covariance * np.outer(unit, unit))[np.ix_(columns, columns)], 1e-3
    )


def test_a_rows_weight_counts_as_copies_of_it(rng):
    z = equicorrelated(rng, 20_000, 4, 0.5)
    copies = np.where(np.abs(z[:, 0]) > 1, 4, 1)
    z[:, 1:][rng.random((20_000, 3)) < 0.2] = np.nan
    design = Design.plain(len(z))._replace(row_weights=copies / 7)
    found, (mean, cov) = second_moment(z, design), naive.em(z.repeat(copies, axis=0))
    assert_same_cov(found.moment.second.scaled(found.unit * found.corrections).dense(), cov, 0.005)
    assert_allclose(found.centres[0], mean, atol=0.005)


@pytest.mark.parametrize(("n", "gaps"), [(3, 0), (9, 0), (9, 0.4)])
def test_the_loss_is_the_normal_deviance_and_its_slope_is_right(rng, n, gaps):
    estimates = np.array([TRUTHS[name](5) for name in ("AR(1)", "strong factors")])
    rows, weights = rng.standard_normal((n, 5)), rng.random(n)
    rows[:, 1:][rng.random((n, 4)) < 2 * gaps * np.linspace(0, 1, n)[:, None]] = np.nan
    cells = ~np.isnan(rows)

    def deviance(shares):
        cov = np.tensordot(shares, estimates, 1)
        pairs = zip(rows, cells, strict=True)
        densities = [multivariate_normal(cov=cov[np.ix_(o, o)]).logpdf(x[o]) for x, o in pairs]
        return -2 * weights @ densities / (weights @ cells.sum(axis=1)) - np.log(2 * np.pi)

    shares = np.array([0.3, 0.7])
    loss, slope = mixture_loss(shares, [HeldOut.of(estimates, rows, weights)], SERIAL, True)
    assert loss == pytest.approx(deviance(shares))
    assert_allclose(slope, [(deviance(shares + h) - loss) / 1e-7 for h in 1e-7 * np.eye(2)], 1e-4)


def test_it_says_if_em_did_not_converge(rng, monkeypatch):
    z = equicorrelated(rng, 2000, 2, 0.7)
    z[z[:, 0] > 0, 1] = np.nan
    monkeypatch.setattr(_iteration, "MOST_STEPS", 1)
    with pytest.warns(rc.ConvergenceWarning, match="EM algorithm did not converge"):
        assert "did not converge" in em(z).summary()


def test_the_names_of_the_policy(rng):
    z = equicorrelated(rng, 100, 4, 0.5)
    z[::7, 1] = np.nan
    assert_array_equal(em(z).covariance, rc.tuned_covariance(z, nan_policy="pairwise").covariance)
    assert np.isfinite(TunedCovariance(nan_policy="em").fit(z).score(z))
    assert em(z, candidates={"ours": rc.factor_covariance}).mixture["cause"].isna().all()
    with pytest.raises(ValueError, match=r'missing values.*nan_policy="em"'):
        rc.tuned_covariance(z)
    with pytest.raises(ValueError, match="is for tuned_covariance"):
        rc.factor_covariance(z, nan_policy="em")


@pytest.mark.parametrize(
    ("shared", "late", "message"),
    [
        (0, ["b"], r"never seen together, so .*: 'b' and '\{\}'\. "),
        (2, ["b"], r"or on under 3 rows, so .*: 'b' and '\{\}'\. "),
        (0, ["a", "b", "c"], r"'a' and '\{\}'; and 2 more"),
    ],
)
def test_columns_that_are_never_seen_together_are_named(rng, shared, late, message):
    z = pd.DataFrame(equicorrelated(rng, 300, 5, 0.5), columns=["a", "b", "c", "{}", "e"])
    z.loc[: 149 - shared, late] = z.loc[150:, "{}"] = np.nan
    with pytest.warns(UserWarning, match=message):
        em(z)


CAUSES = {
    "high": lambda x, rng: x > 0,
    "extreme": lambda x, rng: np.abs(x) > 1,
    "more often when low": lambda x, rng: rng.random(len(x)) < 1 / (1 + np.exp(1 + x)),
}


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("kind", ["normal", "lognormal", "sorted"])
def test_pairwise_warns_if_missingness_depends_on_a_column(rng, cause, kind):
    x = equicorrelated(rng, 1000, 4, 0.3)
    x = x[x[:, 0].argsort()] if kind == "sorted" and cause == "high" else x
    z = pd.DataFrame(np.exp(x) if kind == "lognormal" else x, columns=["age", "b", "dose", "d"])
    z.loc[CAUSES[cause](x[:, 0], rng), "dose"] = np.nan
    with pytest.warns(UserWarning, match="'dose' is missing depends on .*'age'.*tuned_covariance"):
        rc.factor_covariance(z, nan_policy="pairwise", prices=False)


@pytest.mark.parametrize("law", grid.LAWS)
@pytest.mark.parametrize("gaps", ["20% at random", "half the columns on a fifth of the rows"])
def test_pairwise_is_silent_if_it_does_not(rng, law, gaps):
    for rows in grid.ROWS:
        z = grid.Case(law, (400, 10), gaps, rows).draw(rng)[0]
        rc.factor_covariance(z, min_obs=20)


def test_late_listings_do_not_set_it_off(rng, data_folder):
    path = data_folder / "sp500_prices_ragged_2005_2013.csv.gz"
    returns = pd.read_csv(path, index_col=0, parse_dates=True).pct_change(fill_method=None)
    for rows in slice(None), *(slice(start, start + 504) for start in range(0, 2000, 350)):
        assert "depends on" not in rc.factor_covariance(returns[rows], min_obs=60).summary()
