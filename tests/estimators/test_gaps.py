"""nan_policy="pairwise"."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from tests import naive
from tests.helpers import (
    PILOTS,
    TIMED_THREE_STEPS,
    assert_same_cov,
    block_correlation,
    correlation,
    dated_market,
    least_eigenvalue,
    least_eigenvalue_but_for_twins,
)

PAIRWISE = {"nan_policy": "pairwise"}


def ragged(y):
    y = y.copy()
    y.iloc[:90, 0] = y.iloc[50:, 1] = y.iloc[40:55, 2] = y.iloc[::7, 3] = np.nan
    return y


@pytest.fixture
def z():
    return ragged(dated_market()[0].round(3)).iloc[:, 1:]


def test_pilots_use_each_pairs_rows(z):
    centred = naive.centred(z.to_numpy())
    alpha = naive.default_alpha(centred)
    assert_same_cov(rc.huber_cov(z, **PAIRWISE), naive.huber_cov(centred, alpha))
    expected = naive.entrywise(centred, lambda x, i, j: naive.catoni_mean(x, alpha[i, j]))
    assert_same_cov(rc.catoni_cov(z, **PAIRWISE), expected)
    expected = naive.entrywise(centred, lambda x, i, j: naive.median_of_means(x, 4))
    assert_same_cov(rc.median_of_means_cov(z, 4, **PAIRWISE), expected)
    assert_same_cov(rc.kendall_tau(z, **PAIRWISE), z.corr("kendall"), 1e-12)
    count = z.notna().astype(float).T @ z.notna().astype(float)
    assert_same_cov(rc.sample_cov(z, **PAIRWISE), z.cov() * (count - 1) / count)


def test_pilot_names_a_pair_that_never_overlaps():
    with pytest.raises(ValueError, match="'A0', 'A1' share fewer than 2 rows"):
        rc.huber_cov(ragged(dated_market()[0]), **PAIRWISE)


def strict_pilot(z):
    assert not np.isnan(z).any()
    return np.cov(z.T, ddof=0).reshape(z.shape[1], -1)


@pytest.mark.parametrize("pilot", [*PILOTS, strict_pilot])
@pytest.mark.parametrize("options", [{}, TIMED_THREE_STEPS])
@pytest.mark.parametrize("observed", [True, False])
def test_ragged_panel_is_positive_definite(pilot, options, observed):
    y, f = dated_market(p=25)
    fit = rc.factor_covariance(
        ragged(y), f if observed else None, pilot=pilot, **options, **PAIRWISE
    )
    assert least_eigenvalue(fit.residual_cov) > 0.05


def test_short_history_is_named():
    y, f = dated_market()
    y.iloc[5:, 4] = y.iloc[:, 6] = np.nan
    with pytest.raises(ValueError, match=r"too few values.*'A4', 'A6'"):
        rc.factor_covariance(y, f, **PAIRWISE)


@pytest.mark.parametrize("pilot", ["huber", "kendall", "sample", strict_pilot])
def test_late_listings_after_a_volatile_half_are_unbiased(pilot, rng):
    slopes, links = [], []
    for _ in range(30):
        residual = 5 * block_correlation(40, 2, 0.5)
        market = rc.simulate_factor_model(600, 40, df=8, residual_cov=residual, rng=rng)
        level = np.repeat([3, 1], 300)[:, None]
        y = market.returns * level
        y[:300, ::2] = np.nan
        fit = rc.factor_covariance(y, market.factors * level, pilot=pilot, rule="hard", **PAIRWISE)
        truth = market.loadings[::2]
        slopes.append((fit.loadings[::2] * truth).sum() / (truth**2).sum())
        links.append(np.diag(correlation(fit.residual_cov), 1)[::2].mean())
    # Mixing in the whole window's factor variance would give 0.2, and its residual variance 0.22.
    assert np.mean(slopes) == pytest.approx(1, abs=0.03)
    assert np.mean(links) == pytest.approx(0.5, abs=0.05)


def test_late_listings_carry_the_whole_windows_latent_risk(rng):
    ratios = []
    for _ in range(10):
        market = rc.simulate_factor_model(600, 200, df=8, rng=rng)
        y = market.returns * np.repeat([3, 1], 300)[:, None]
        y[:300, ::2] = np.nan
        fit = rc.factor_covariance(y, **PAIRWISE)
        assert fit.n_latent == 3
        found, truth = np.diag(fit.low_rank), (market.loadings**2).sum(axis=1)
        ratios.append(found[::2].sum() / truth[::2].sum() / (found[1::2].sum() / truth[1::2].sum()))
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)  # from their own rows alone, 0.2


def test_own_rows_regression_is_least_squares():
    y, f = dated_market()
    result = rc.regression_residuals(ragged(y), f, pilot="sample")
    design = np.c_[np.ones(60), f[90:]]
    slopes = np.linalg.lstsq(design, y["A0"][90:])[0]
    assert_allclose(result.loadings.loc["A0"], slopes[1:])
    assert_allclose(result.residuals["A0"].dropna(), y["A0"][90:] - design @ slopes)


def test_backtest_holds_what_was_investable():
    (y, f), seen = dated_market(), {}

    def spy(past, factors):
        seen[y.index.get_loc(past.index[-1]) + 1] = set(past)
        return np.diag(past.var())

    estimators = {"spy": spy, "robust": rc.factor_covariance}
    options = {"window": 40, "step": 20, "min_obs": 30, "weights": np.ones(12) / 12}
    result = rc.backtest(ragged(y), f, estimators, **options, **PAIRWISE)
    assert result.failures.empty
    assert [t for t, names in seen.items() if "A0" in names] == [120]
    assert [t for t, names in seen.items() if "A1" in names] == [40, 60]  # as if on holiday
    held = ragged(y)[sorted(seen[40])]
    traded = held.iloc[52].dropna()  # after A1's delisting, and during A2's halt
    h, r = held[:40].var()[traded.index].sum() / 11**2, traded.sum() / 11
    assert result.losses()["spy"].iloc[12] == pytest.approx(np.log(h) + r**2 / h)


@pytest.mark.parametrize("options", [{}, TIMED_THREE_STEPS])
def test_real_ragged_panel(data_folder, sp500, options):
    prices = pd.read_csv(data_folder / "sp500_prices_ragged_2005_2013.csv.gz", index_col=0)
    returns = prices.pct_change(fill_method=None)
    returns = returns.loc[:, returns.count() >= 60]
    fit = rc.factor_covariance(returns, sp500[1], **options, **PAIRWISE)
    assert least_eigenvalue_but_for_twins(fit.residual_cov) > 0.05
    assert least_eigenvalue(fit.residual_cov) > 1e-9
    assert fit.correlation.loc["GOOG", "GOOGL"] > 0.999
    assert fit.tau < 0.2
