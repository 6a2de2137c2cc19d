"""The screen for wrong prices, against the data as it was before it was spoilt."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from robcovstat.forecast._wrong_prices import screened


def market(rng, n=252, p=40, r=2):
    f = 0.01 * rng.normal(size=(n, r))
    return f @ rng.normal(0.8, 0.5, (r, p)) + 0.012 * rng.normal(size=(n, p)), f


def mispriced(x, row, column, times, days=1):
    x = x.copy()
    x[row, column] = (1 + x[row, column]) * times - 1
    x[row + days, column] = (1 + x[row + days, column]) / times - 1
    return x


def cells(mask):
    return np.argwhere(mask).tolist()


def untouched(y, f):
    found = screened(y, f)
    return found.returns is y and found.factors is f


@pytest.mark.parametrize("times", [2, 0.5, 10, 0.001])
@pytest.mark.parametrize(("p", "r"), [(40, 2), (40, 0), (2, 1), (1, 1), (1, 0)])
@pytest.mark.parametrize(("row", "days"), [(0, 1), (250, 1), (100, 3)])
def test_an_assets_wrong_price_is_replaced(rng, times, p, r, row, days):
    y, f = market(rng, p=p, r=r)
    spoilt = mispriced(y, row, 0, times, days)
    spoilt.flags.writeable = False
    found, both = screened(spoilt, f), [row, row + days]
    assert cells(found.wrong_returns) == [[row, 0], [row + days, 0]]
    assert found.factors is f
    assert_array_equal(found.returns[~found.wrong_returns], y[~found.wrong_returns])
    assert np.prod(1 + found.returns[both, 0]) == pytest.approx(np.prod(1 + y[both, 0]))
    assert found.returns[:, 0].var() == pytest.approx(y[:, 0].var(), rel=0.05)


@pytest.mark.parametrize("times", [1.1, 0.9, 100])
@pytest.mark.parametrize("column", [0, 1])
def test_a_wrong_factor_is_replaced_and_its_index_fund_is_not(rng, times, column):
    y, f = market(rng)
    y[:, 0] = f[:, column]
    found = screened(y, mispriced(f, 245, column, times))
    assert cells(found.wrong_factors) == [[245, column], [246, column]]
    assert found.returns is y
    assert_allclose(found.factors, f, atol=0.01)


@pytest.mark.parametrize(
    "unit", [lambda x: 100 * x, lambda x: 1e4 * x, np.log1p, lambda x: 100 * np.log1p(x)]
)
def test_the_unit_does_not_change_the_verdict(rng, unit):
    y, f = market(rng)
    found = screened(unit(mispriced(y, 9, 3, 10)), unit(mispriced(f, 70, 0, 1.1)))
    assert cells(found.wrong_returns) == [[9, 3], [10, 3]]
    assert cells(found.wrong_factors) == [[70, 0], [71, 0]]
    assert_allclose(found.returns, unit(y), atol=unit(0.04))


def test_several_in_a_column_and_a_row_with_gaps_in_any_order(rng):
    y, f = market(rng)
    spoilt = y
    for row, column, days in [(20, 0, 1), (22, 0, 1), (90, 0, 2), (20, 1, 1), (20, 2, 1)]:
        spoilt = mispriced(spoilt, row, column, 3, days)
    spoilt[91, 0] = spoilt[:200, 5] = spoilt[150] = np.nan
    found, order = screened(spoilt, f), rng.permutation(40)
    assert_array_equal(found.wrong_returns, np.abs(spoilt - y) > 0)
    assert_array_equal(np.isnan(found.returns), np.isnan(spoilt))
    assert_allclose(screened(spoilt[:, order], f[:, ::-1]).returns, found.returns[:, order])


@pytest.mark.parametrize("p", [1, 2, 40])
def test_a_crash_and_rebound_that_the_assets_share_stays(rng, p):
    y, f = market(rng, p=p, r=1)
    crash = mispriced(f, 100, 0, 0.8)
    assert untouched(y + crash - f, crash)


@pytest.mark.parametrize("times", [2, 0.5, 10])
def test_a_lone_index_funds_wrong_price_is_not_blamed_on_its_factor(rng, times):
    f = market(rng, r=1)[1]
    found = screened(mispriced(f + 1e-3 * rng.normal(size=f.shape), 100, 0, times), f)
    assert cells(found.wrong_returns) == [[100, 0], [101, 0]]
    assert found.factors is f


def test_a_wrong_last_factor_hides_no_wrong_price(rng):
    y, f = market(rng)
    f[-1, 0] = 99
    assert cells(screened(mispriced(y, 50, 0, 2), f).wrong_returns) == [[50, 0], [51, 0]]


def test_a_loss_that_is_not_undone_stays(rng):
    y, f = market(rng)
    y[50, 0], y[80:82, 1] = -0.6, (-0.8, 0.3)
    assert untouched(y, f)


def test_a_bill_may_bounce_but_not_double(rng):
    y, f = market(rng)
    y[:, 0] = 1e-4 * rng.normal(size=252)
    assert untouched(mispriced(y, 50, 0, 1.005), f)
    assert cells(screened(mispriced(y, 50, 0, 2), f).wrong_returns) == [[50, 0], [51, 0]]


@pytest.mark.parametrize("idle", [0.5, 0.9, 0.98])
@pytest.mark.parametrize("excess", [0, 1e-4])
def test_thin_trading_stays(rng, idle, excess):
    y, f = market(rng)
    y[:, :10] *= rng.permuted(np.tile(np.arange(252)[:, None] >= idle * 252, 10), axis=0)
    y -= excess * np.repeat(rng.random(12), 21)[:, None]
    assert untouched(y, f)
    assert screened(y, f, 6.0).returns is y


def test_thin_trading_stays_under_a_rate_that_changes_daily(rng):
    y, f = market(rng)
    y[:, :10] *= rng.random((252, 10)) < 0.2
    assert screened(y - 1e-5 * rng.random((252, 1)), f, 6.0).wrong_returns.sum() == 0


@pytest.mark.parametrize("n", [1, 2, 8, 30])
def test_constant_and_empty_columns_pass(rng, n):
    y, f = market(rng, n)
    y[:, 0], y[:, 1], f[:, 1] = 0, np.nan, 1
    assert untouched(y, f)
    assert_array_equal(np.isnan(screened(y, f, 6.0).returns), np.isnan(y))


@pytest.mark.parametrize("elliptical", [True, False])
@pytest.mark.parametrize("divisor", [1, 200])
def test_heavy_tails_are_hardly_ever_touched(rng, elliptical, divisor):
    sizes = [(10, 5), (60, 20), (252, 100)] * 30
    draws = (rc.simulate_factor_model(*s, df=3, elliptical=elliptical, rng=rng) for s in sizes)
    assert sum(not untouched(m.returns / divisor, m.factors / divisor) for m in draws) <= 1


def test_many_wild_cells_can_be_discarded(rng):
    y, f = market(rng)
    spoilt, wrong = y.copy(), f.copy()
    spoilt[10:210:10, 4], spoilt[50, 9], wrong[-2:, 0] = rng.choice([-0.5, 1], 20), 5, 1
    found = screened(spoilt, wrong, 6.0)
    assert_array_equal(found.wrong_returns, spoilt != y)
    assert_array_equal(found.wrong_factors, wrong != f)
    assert_allclose(found.returns, y, atol=0.05)


def test_a_crisis_is_not_discarded(rng):
    y, f = market(rng)
    y[-30:] *= 4
    f[-30:] *= 4
    found = screened(y, f, 6.0)
    assert found.returns is y
    assert found.factors is f


def test_the_us_panel_is_nearly_untouched(sp500):
    y, f = (frame.to_numpy() for frame in sp500)
    for rows in [slice(None), *(slice(start, start + 252) for start in range(0, 2014, 21))]:
        found = screened(y[rows], f[rows])
        assert found.wrong_returns.mean() < 1e-4
        assert not found.wrong_factors.any()


@pytest.mark.parametrize(("column", "times"), [(0, 1.1), (1, 0.9), (2, 1.1), (3, 2), (3, 0.1)])
def test_nine_in_ten_are_found_in_the_us_panel(sp500, rng, column, times):
    panel, hits = np.hstack([sp500[1], sp500[0]]), 0
    for start, row in rng.integers([2014, 251], size=(100, 2)):
        chosen = np.r_[:3, 3 + rng.choice(442, 60, replace=False)]
        x = mispriced(panel[start : start + 252, chosen], row, column, times)
        found = screened(x[:, 3:], x[:, :3])
        hits += np.hstack([found.wrong_factors, found.wrong_returns])[row : row + 2, column].all()
    assert hits >= 90


@pytest.mark.parametrize("observed", [True, False])
def test_a_crash_of_one_industry_stays(sp500, observed):
    """PNC fell by 41% and rose by 37%, as other banks swung too."""
    fit = rc.portfolio_covariance(sp500[0][:"2009-01-21"], sp500[1] if observed else None)
    assert "wrong price" not in set(fit.repairs["repair"])
    assert np.sqrt(252 * fit.covariance.loc["PNC", "PNC"]) == pytest.approx(1.3, abs=0.1)


def test_a_swing_is_wrong_alone_and_real_with_the_assets_peers(rng):
    y, f = market(rng)
    y[:, :6] += 0.012 * rng.normal(size=(252, 1))
    alone = shared = mispriced(y, 100, 0, 0.6)
    for peer in range(1, 6):
        shared = mispriced(shared, 100, peer, 0.75)
    with pytest.warns(UserWarning, match="returns of 0 were replaced"):
        rc.portfolio_covariance(alone, f)
    assert not screened(shared, f).wrong_returns[:, 0].any()


def test_a_doubled_price_in_the_uk_panel(data_folder):
    panel = rc.read_returns(data_folder / "ftse_returns_2003_2015.csv.gz")
    found = screened(panel.to_numpy()[:, :-1], panel.to_numpy()[:, -1:])
    assert found.wrong_returns[panel.index.get_loc("2004-09-24"), panel.columns.get_loc("UU.L")]
    assert not found.wrong_factors.any()


@pytest.mark.parametrize("size", [10, 50])
@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("call", [rc.factor_covariance, rc.portfolio_covariance])
def test_wholly_bad_rows_do_not_reach_the_steps_after_a_wrapped_pilot(call, observed, size):
    spoilt = rc.simulate_factor_model(252, 50, bad_rows=0.05, bad_size=size, rng=0)
    clean, truth = rc.simulate_factor_model(252, 50, rng=0), spoilt.covariance
    fits = [
        call(m.returns, m.factors if observed else None, pilot="wrapped") for m in (spoilt, clean)
    ]
    errors = [rc.relative_frobenius_norm(fit.covariance - truth, truth) for fit in fits]
    assert "twins" not in set(fits[0].repairs["repair"])
    assert errors[0] < 1.5 * errors[1]


def test_the_fit_sees_the_replaced_returns(rng):
    """The sample pilot resists nothing, so only the screen can save its variance."""
    y = (rng.standard_normal((300, 1)) + rng.standard_normal((300, 10))) / 100
    y[100:102, 0] = 9, -0.9
    fit = rc.factor_covariance(y, pilot="sample", repairs={"wrong price"})
    assert fit.covariance[0, 0] == pytest.approx(2e-4, rel=0.3)
