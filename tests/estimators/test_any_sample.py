"""`factor_covariance` as a function of a sample alone, whatever its rows are."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import chi2
from sklearn import datasets
from sklearn.covariance import MinCovDet

import robcovstat as rc
from robcovstat.interop.r import from_r, r_pilot
from tests.helpers import PILOTS, assert_same_cov, correlation, dated_market, least_eigenvalue
from validation import data
from validation.samples import held_out_loss

R_SETS = [
    "attitude",
    "USArrests",
    "LifeCycleSavings",
    "mtcars",
    "iris[1:4]",
    "swiss",
    "state.x77",
    "trees",
    "rock",
    "stackloss",
    "USJudgeRatings",
    "quakes",
    "faithful",
    "cars",
    "women",
    "na.omit(airquality)",
    "longley[-6]",
    "freeny.x",
    "randu",
    "unclass(Seatbelts)",
    "volcano",
    "morley",
]


def sample_of(kind, rng, n=80, p=9):
    f = rng.standard_normal((n, 1))
    z = f + rng.standard_t(5, (n, p))
    z[:, 1] = z[:, 0] + 0.1 * z[:, 1]  # twins
    z[:, 2] = f[:, 0] + 0.05 * z[:, 2]  # nearly explained
    if kind == "ties":
        z = z.round()
    if kind == "counts":
        z = rng.poisson(np.exp(1 + 0.4 * z.clip(-4, 4))).astype(float)
    if kind == "spiked":
        z[[3, 4], 0], z[9] = (60, -40), 30
    if kind == "gaps":
        z[:25, 3] = z[50:, 4] = np.nan
    return z, f


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(["plain", "ties", "counts", "spiked", "gaps"]),
    pilot=st.sampled_from(list(PILOTS)),
    observed=st.booleans(),
    n_latent=st.sampled_from([None, 1]),
)
def test_order_origin_and_unit_change_a_fit_only_as_they_should(
    seed, kind, pilot, observed, n_latent
):
    rng = np.random.default_rng(seed)
    y, f = sample_of(kind, rng)
    (n, p), options = y.shape, {"pilot": pilot, "n_latent": n_latent, "nan_policy": "pairwise"}
    # The median of means is defined on blocks of consecutive rows.
    rows = np.arange(n) if pilot == "median_of_means" else rng.permutation(n)
    columns, shift, unit = rng.permutation(p), rng.integers(-9, 9, p), 2.0 ** rng.integers(-9, 9, p)
    fit = rc.factor_covariance(y, f if observed else None, **options)
    moved = rc.factor_covariance(
        ((y + shift) * unit)[np.ix_(rows, columns)], f[rows] if observed else None, **options
    )
    expected = fit.covariance * np.outer(unit, unit)
    assert_same_cov(moved.covariance, expected[np.ix_(columns, columns)], 1e-5)
    assert_allclose(moved.location / unit[columns], (fit.location + shift)[columns], atol=1e-6)


def test_a_jump_that_is_undone_stays_unless_that_repair_is_named():
    y, _ = dated_market()
    y.iloc[[50, 51], 0] = 1, -0.5
    assert "wrong price" not in set(rc.factor_covariance(y).repairs["repair"])
    for names in "wrong price", {"wrong price", "definiteness"}, ["wrong price"]:
        assert "wrong price" in set(rc.factor_covariance(y, repairs=names).repairs["repair"])
    estimate = rc.factor_adjusted_test(y.to_numpy(), n_latent=0).estimate
    assert_allclose(estimate, y.mean())


def test_only_the_named_repairs_are_made(rng):
    y, f = sample_of("plain", rng, 300)
    assert set(rc.factor_covariance(y, f).repairs["repair"]) == {"twins", "nearly explained"}
    for name in "twins", "nearly explained":
        assert set(rc.factor_covariance(y, f, repairs=[name]).repairs["repair"]) == {name}
    with pytest.raises(ValueError, match=r"'twins', 'wrong price'.*got 'twin'"):
        rc.factor_covariance(y, repairs={"twin"})


def shifted_rows(rng, truth, shift):
    z = rng.multivariate_normal(np.zeros(3), truth, 200)
    z[:20] += shift
    return z


@pytest.mark.parametrize("shift", [10, 6, [8, -8, 0]])
@pytest.mark.parametrize("rho", [0, 0.8, 0.98])
@pytest.mark.parametrize("pilot", ["wrapped", "covMcd", "MinCovDet"])
def test_no_repair_resists_less_than_its_pilot(request, rng, pilot, rho, shift):
    if pilot == "covMcd":
        request.getfixturevalue("r")
    named = {
        "covMcd": lambda: r_pilot("robustbase::covMcd"),
        "MinCovDet": lambda: MinCovDet(random_state=0),
    }
    truth = np.array([[1, rho, 0], [rho, 1, 0], [0, 0, 1]])
    fits = [
        rc.factor_covariance(
            shifted_rows(rng, truth, shift), pilot=named.get(pilot, lambda: pilot)()
        )
        for _ in range(5)
    ]
    errors = [np.abs(fit.correlation - truth).max() for fit in fits]
    assert np.median(errors) < 0.15


def test_a_fit_on_the_mcd_finds_the_outliers_of_hawkins_bradu_and_kass(r):
    x = from_r(r("as.matrix(robustbase::hbk[1:3])"))
    fit = rc.factor_covariance(x, pilot=r_pilot("robustbase::covMcd"))
    centred = np.asarray(x) - np.asarray(fit.location)
    flagged = (centred @ np.asarray(fit.precision) * centred).sum(axis=1) > chi2.ppf(0.975, 3)
    assert flagged[:14].all()
    assert flagged[14:].sum() <= 3


@pytest.mark.parametrize("factors", [False, True])
@pytest.mark.parametrize(
    "form", [lambda s, m: (s, m), lambda s, m: (m, s), lambda s, m: {"cov": s, "center": m}]
)
def test_a_pilot_may_return_its_location(rng, form, factors):
    y, f = rng.lognormal(size=(100, 4)), rng.standard_normal((100, 1))

    def pilot(z):
        return form(np.cov(z.T), np.quantile(z, 0.3, axis=0))

    fit = rc.factor_covariance(y, f if factors else None, pilot=pilot)
    assert_allclose(fit.location, np.quantile(y, 0.3, axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_columns_at_a_detection_floor_are_no_twins(seed):
    rng = np.random.default_rng(seed)
    z = np.maximum(rng.standard_normal((68, 1)) + rng.standard_normal((68, 200)), 2.8)
    fit = rc.factor_covariance(z[:, np.ptp(z, axis=0) > 0])
    assert "twins" not in set(fit.repairs["repair"])
    assert least_eigenvalue(fit.covariance) > 1e-3


@pytest.mark.filterwarnings("error:.*price")
@pytest.mark.parametrize("name", ["wine", "breast cancer", "iris", "diabetes", "genes", "spectra"])
def test_repairs_make_rows_left_out_no_less_likely(request, name):
    if name in ("genes", "spectra"):
        table = getattr(data, name)(request.getfixturevalue("data_folder")).to_numpy()
    else:
        table = getattr(datasets, "load_" + name.replace(" ", "_"))().data
    assert len(rc.factor_covariance(table).summary().splitlines()) <= 24
    table = table[:, :: -(-table.shape[1] // 210)]
    repaired, plain = (
        held_out_loss(
            lambda z, names=names: rc.factor_covariance(z, repairs=names).covariance, table
        )
        for names in (True, {"definiteness"})
    )
    assert repaired <= plain + 0.002


@pytest.mark.filterwarnings("error:.*price")
@pytest.mark.parametrize("name", R_SETS)
def test_r_data_sets_are_not_taken_for_prices(r, name):
    table = np.asarray(from_r(r(f"as.matrix({name})")), dtype=float)
    assert least_eigenvalue(rc.factor_covariance(table).covariance) > 0


def test_only_random_walks_are_taken_for_prices(rng):
    steps, dates = rng.normal(0, 0.02, (300, 8)), pd.bdate_range("2020-01-01", periods=300)
    walk = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates)
    with pytest.raises(ValueError, match=r"looks like prices.*prices=False"):
        rc.factor_covariance(walk)
    with warnings.catch_warnings(action="error"):
        rc.factor_covariance(walk, prices=False)
        rc.factor_covariance(5 + pd.DataFrame(steps, dates).ewm(alpha=0.2).mean())


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(np.arange(90) // 9 + 2000, name="year"),
        pd.to_datetime(["2020-01-01", "2021-01-01"] * 45),
    ],
)
def test_row_labels_may_repeat(rng, labels):
    y, f = sample_of("plain", rng, 90)
    fit = rc.factor_covariance(pd.DataFrame(y, labels), pd.DataFrame(f, labels))
    assert_same_cov(fit.covariance, rc.factor_covariance(y, f).covariance)


def test_many_columns_and_no_factor_can_be_solved(rng):
    z = rng.standard_normal((100, 1200))
    z[:, 1::2] += z[:, ::2]
    fit = rc.factor_covariance(z, n_latent=0)
    assert_allclose(fit.covariance @ fit.solve(np.ones(1200)), 1)
    assert_allclose(fit.precision @ fit.covariance, np.eye(1200), atol=1e-9)


@pytest.mark.filterwarnings("error:the standard deviation")
def test_a_late_bill_among_funds_keeps_its_volatility(data_folder):
    funds = data.funds(data_folder)
    for start in range(0, 2700, 100):
        y = funds.iloc[start : start + 252, ::4].drop(columns="BIL", errors="ignore").iloc[:, :7]
        y["BIL"] = funds["BIL"].iloc[start + 63 :]
        fit = rc.factor_covariance(y, n_latent=3, nan_policy="pairwise")
        assert 0.5 < np.sqrt(fit.covariance.loc["BIL", "BIL"]) / y["BIL"].std() < 2


@pytest.mark.filterwarnings("error:the standard deviation", "ignore:tau was")
@settings(max_examples=200)
@given(seed=st.integers(0, 10**6))
def test_random_options_on_real_stocks_give_sane_fits(sp500, seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([80, 252]), rng.choice([3, 3, 5, 8, 40])
    start = rng.integers(2000)
    y = sp500[0].iloc[start : start + n, rng.choice(442, p, replace=False)].copy()
    for column in rng.choice(p, rng.integers(3), replace=False):
        y.iloc[slice(n // 4) if rng.random() < 0.6 else rng.random(n) < 0.3, column] = np.nan
    options = {
        "pilot": rng.choice(list(PILOTS)).item(),
        "n_latent": [None, 0, 1, 2][rng.integers(4)],
        "shrinkage": [0, 0, 1, "auto"][rng.integers(4)],
        "tau": [None, None, 0.05, "cv"][rng.integers(4)],
    }
    fit = rc.factor_covariance(y, sp500[1] if rng.random() < 0.5 else None, min_obs=0, **options)
    dense, w = fit.covariance.to_numpy(), rng.standard_normal(p)
    sd = np.sqrt(np.diag(dense))
    assert np.linalg.eigvalsh(correlation(dense))[0] > 0
    assert fit.risk(w) == pytest.approx(w @ dense @ w)
    assert_allclose(dense @ np.asarray(fit.solve(w * sd)) / sd, w, atol=1e-5)
    assert_allclose(fit.precision.to_numpy() @ dense * sd[:, None] / sd, np.eye(p), atol=1e-5)
