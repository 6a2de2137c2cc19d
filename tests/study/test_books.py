"""The books of a backtest: what is held, traded and paid."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WINDOW = 40
DATES = pd.bdate_range("2020-01-01", periods=200)
Y = pd.DataFrame(0.02 * np.random.default_rng(0).normal(size=(200, 7)), DATES, list("abcdefg"))
RAGGED = Y.copy()
RAGGED.iloc[[39, 59, 64, 69, 85], 0] = np.nan  # holidays, most on a window's last day
RAGGED.iloc[75:104, 1] = np.nan  # a long halt
RAGGED.iloc[:55, 2] = np.nan  # a listing
RAGGED.iloc[105:, 3] = np.nan  # a halt, and then a total loss
RAGGED.iloc[135, 3] = -1
RAGGED.iloc[92:, 4] = np.nan  # a takeover
RAGGED.iloc[[119, 143]] = np.nan  # the market is closed


def diagonal(y, f):
    return np.diag(y.var())


def long_short(estimate, past):
    return 1 / past.shape[1] + 30 * past.mean()


def run(returns=RAGGED, strategy=long_short, estimator=diagonal, **options):
    options = {"window": WINDOW, "step": 10, "nan_policy": "pairwise", "min_obs": 10} | options
    return rc.backtest(returns, None, {"e": estimator}, strategies={"s": strategy}, **options)


def investable(past):
    last_close = past.index.get_loc(past.dropna(how="all").index[-1])
    recent = past.iloc[last_close - 10 :].count() > 0
    return past.loc[:, (past.count() >= 10) & recent & (past.ffill().iloc[-1] != -1)]


def shares_and_cash(y, choose, refits, cost, drift):
    """The return on each open day, and the share of wealth traded before it."""
    prices = (1 + y.fillna(0)).cumprod()
    shares, cash, days = dict.fromkeys(y, 0.0), 1.0, {}
    for t in range(refits[0], len(y)):
        if t in refits:
            target = choose(investable(y.iloc[t - WINDOW : t]))
            orders = set(y)
        if y.iloc[t].isna().all():
            continue
        price, quoted = prices.iloc[t - 1], y.iloc[:t].dropna(how="all").iloc[-1].notna()
        wealth, traded = cash + sum(shares[a] * price[a] for a in y), 0.0
        for a in y:
            if y[a].iloc[t - WINDOW : t].isna().all():
                bought = -shares[a]
            elif quoted[a] and price[a] > 0 and (a in orders or not drift):
                bought = target.get(a, 0) * wealth / price[a] - shares[a]
                orders.discard(a)
            else:
                continue
            shares[a] += bought
            cash -= bought * price[a] + cost * abs(bought) * price[a]
            traded += abs(bought) * price[a]
        after = cash + sum(shares[a] * prices[a].iloc[t] for a in y)
        days[t] = after / wealth - 1, traded / wealth
    return pd.DataFrame(days, ["earned", "traded"]).T


@pytest.mark.parametrize("step", [1, 10, "month"])
@pytest.mark.parametrize(("cost", "drift"), [(0, False), (0.002, False), (0.002, True)])
def test_books_match_a_loop_over_shares_and_cash(step, cost, drift):
    if step == "month":
        refits = [t for t in range(WINDOW, 200) if DATES[t].month != DATES[t - 1].month]
    else:
        refits = list(range(WINDOW, 200, step))
    loop = partial(shares_and_cash, RAGGED, refits=refits, cost=cost)
    days = loop(partial(long_short, None), drift=drift)
    drifting = days if drift else loop(partial(long_short, None), drift=True)
    least = loop(lambda past: 1 / past.var() / (1 / past.var()).sum(), drift=drift)

    result = run(step=step, cost=cost, drift=drift)
    close = partial(assert_allclose, rtol=1e-12, atol=1e-14)
    close(result.strategy_returns("s")["e"].dropna(), days["earned"])
    close(result.min_variance_returns["e"].dropna(), least["earned"])
    row = result.strategy_summary().iloc[0]
    close(row["turnover"], drifting["traded"].loc[refits[1] :].sum() / (len(refits) - 1))
    close(row["annual_turnover"], 252 * days["traded"].mean())
    close(row["annual_cost"], 252 * cost * days["traded"].mean())
    close(row["annual_return"], (1 + days["earned"]).prod() ** (252 / len(days)) - 1)
    assert row["windows"] == result.summary().loc["e", ["windows", "failed"]].sum() == len(refits)


@pytest.mark.parametrize(
    ("step", "cost", "drift"), [(10, 0, False), (10, 0, True), (1, 0.01, True)]
)
def test_books_match_skfolio(step, cost, drift):
    """skfolio charges its cost on every row, so costs agree only where each row is a refit."""
    from skfolio import Portfolio

    previous, returns, turnover = np.zeros(7), [], []
    for t in range(WINDOW, 200, step):
        weights = long_short(None, Y.iloc[t - WINDOW : t]).to_numpy()
        options = {"previous_weights": previous, "transaction_costs": cost, "weight_drift": drift}
        theirs = Portfolio(Y.iloc[t : t + step], weights, **options)
        returns.extend(theirs.returns)
        turnover.append(theirs.turnover)
        # Its ending weights are shares of the wealth before costs.
        after_costs = 1 + theirs.returns[-1]
        previous = theirs.ending_weights * (after_costs + theirs.total_cost) / after_costs
    result = run(Y, step=step, cost=cost, drift=drift)
    assert_allclose(result.strategy_returns("s")["e"], returns, rtol=0, atol=1e-14)
    if drift:
        assert_allclose(result.strategy_summary()["turnover"], np.mean(turnover[1:]), rtol=1e-12)


@settings(max_examples=25, deadline=None)
@given(
    row=st.integers(WINDOW + 5, 190),
    later=st.lists(st.sampled_from([np.nan, -1.0, -3.0, 0.0, 0.05, 9.0]), min_size=7, max_size=7),
    length=st.sampled_from([1, 15, 200]),
    step=st.sampled_from([8, "month"]),
    drift=st.booleans(),
)
def test_a_later_row_never_changes_an_earlier_result(row, later, length, step, drift):
    changed = RAGGED.copy()
    changed.iloc[row : min(row + length, 199)] = later

    def earlier(y):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about the rows that were spoilt
            result = run(y, step=step, cost=0.002, drift=drift)
        parts = result.strategy_returns("s"), result.min_variance_returns, result.losses()
        return pd.concat([*parts, result.rolling_bias("s", span=5)], axis=1)[: DATES[row - 1]]

    assert_array_equal(earlier(changed), earlier(RAGGED))


def equal(estimate, past):
    return np.full(past.shape[1], 1 / past.shape[1])


def test_a_holiday_on_the_last_day_does_not_sell_the_asset():
    y = Y.copy()
    y.iloc[49::10, 0] = np.nan
    turnover = [run(panel, equal).strategy_summary()["turnover"].item() for panel in (y, Y)]
    assert turnover[0] == pytest.approx(turnover[1], rel=0.1)


def test_a_halt_does_not_escape_the_loss():
    result = run(strategy=equal)
    assert result.strategy_returns("s")["e"].iloc[135 - WINDOW] < -0.1
    assert result.min_variance_returns["e"].iloc[135 - WINDOW] < -0.1


@pytest.mark.parametrize("drift", [False, True])
def test_a_total_loss_starts_again_from_cash(drift):
    y = Y.copy()
    y.iloc[63, 0] = 0.6
    result = run(y, lambda e, past: {"a": -2}, drift=drift)
    earned = result.strategy_returns("s")["e"]
    assert earned.isna().sum() == (6 if drift else 0)
    assert earned[DATES[70]] == -2 * y.iloc[70, 0]
    assert result.strategy_summary()["annual_return"].item() == -1


def test_holdings_last_through_a_lost_window():
    def flaky(estimate, past):
        return 1 / 0 if past.index[-1] == DATES[59] else {"a": 1}

    with pytest.warns(UserWarning, match="1 calls of strategies failed"):
        result = run(Y, flaky, cost=0.01, drift=True)
    paid = (Y["a"] - result.strategy_returns("s")["e"]).iloc[WINDOW:]
    assert paid.index[paid.isna()].equals(DATES[60:70])
    assert paid.iloc[0] == pytest.approx(0.01)
    assert abs(paid[DATES[70]]) < 2e-4


def test_a_table_is_traded_at_the_first_close_that_knows_it():
    dates = pd.to_datetime(["2020-04-04", "2019-06-30", "2020-03-11"])  # the first is a Saturday
    table = pd.DataFrame([{"c": 1}, {"a": 1}, {"b": 1}], dates)
    expected = pd.concat([Y["a"][DATES[WINDOW] : "2020-03-11"], Y["b"]["2020-03-12":"2020-04-06"]])
    expected = pd.concat([expected, Y["c"]["2020-04-07":]])
    assert_allclose(run(Y, table, step=1).strategy_returns("s")["e"], expected)
    with pytest.warns(UserWarning, match="2 rows .* between refits.*2020-03-11"):
        monthly = run(Y, table, step="month").strategy_returns("s")["e"]
    assert_allclose(monthly.loc["2020-03"], Y["a"].loc["2020-03"])
    assert_allclose(monthly.loc["2020-04"], Y["b"].loc["2020-04"])


def test_a_table_may_start_late_and_hold_what_the_fit_lacks():
    table = pd.DataFrame({"c": [1.0]}, DATES[[59]])
    with pytest.warns(UserWarning, match="2 calls .* no row that is known"):
        earned = run(strategy=table).strategy_returns("s")["e"]
    assert_allclose(earned.dropna(), RAGGED["c"].iloc[60:].dropna())


def test_a_dated_table_as_weights_names_strategies():
    with pytest.warns(UserWarning, match="3 fixed portfolios.*strategies="):
        assert len(run(weights=Y.iloc[:3]).portfolio_losses()) == 3


@pytest.mark.parametrize("weights", [{"b": 1}, pd.Series({"b": 1}), pd.DataFrame({"w": {"b": 1}})])
def test_weights_may_list_only_what_is_held(weights):
    assert run(Y, weights=weights).losses().equals(run(Y, weights=np.eye(7)[1]).losses())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"returns": Y.to_numpy(), "step": "month"}, "needs dates"),
        ({"step": "monthly"}, "'week', 'month'"),
        ({"step": "year"}, "no year that starts"),
        ({"cost": 10}, "cost must be below 1"),
        ({"nan_policy": "raise"}, 'nan_policy="pairwise"'),
        ({"returns": 100 * Y, "cost": 0.001}, "divide by 100"),
        ({"returns": 1 + Y, "drift": True}, "Subtract 1"),
        ({"strategy": Y.rename(columns={"a": "z"})}, "unknown: 'z'"),
        ({"strategy": Y.iloc[-1:]}, "after the last refit"),
        ({"strategy": Y, "returns": Y.to_numpy()}, "returns is not"),
    ],
)
def test_bad_calls_name_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


@pytest.mark.parametrize(("y", "remedy"), [(100 * Y, "divide by 100"), (1 + Y, "Subtract 1")])
def test_returns_that_do_not_compound_have_no_turnover(y, remedy):
    with pytest.warns(UserWarning, match=remedy):
        summary = run(y, equal).strategy_summary()
    assert summary[["turnover", "annual_return", "annual_cost"]].isna().all(axis=None)


def test_a_simulated_market_warns_only_when_turnover_is_read():
    y = rc.simulate_factor_model(100, 5, df=4, rng=0).returns
    result = run(y, equal, lambda y, f: np.cov(y.T))
    assert_allclose(result.strategy_returns("s")["e"], y[WINDOW:].mean(axis=1))
    with pytest.warns(UserWarning, match="Turnover"):
        result.strategy_summary()


@pytest.mark.parametrize("fit", [rc.factor_covariance, lambda y: y.cov()])
def test_assets_that_a_fit_leaves_out_are_not_investable(fit):
    some = run(
        Y, estimator=lambda y, f: fit(y.drop(columns="c")), weights=np.full(7, 1 / 7), step=40
    )
    only = run(Y.drop(columns="c"), long_short, lambda y, f: fit(y), weights=[1 / 6] * 6, step=40)
    assert_allclose(some.summary(), only.summary())
    assert_allclose(some.strategy_summary(), only.strategy_summary())


@pytest.mark.parametrize("y", [RAGGED, RAGGED.to_numpy()])
def test_an_estimators_min_obs_acts_as_the_backtests(y):
    own = run(y, equal, partial(rc.factor_covariance, min_obs=30), step=40)
    shared = run(y, equal, rc.factor_covariance, step=40, min_obs=30)
    assert own.failures.empty
    assert_allclose(own.strategy_summary(), shared.strategy_summary())


def test_partials_get_the_nan_policy_unless_they_have_one():
    options = {"step": 80, "min_obs": 30}
    assert run(estimator=partial(rc.factor_covariance, tau=0.5), **options).failures.empty
    with pytest.warns(UserWarning, match='nan_policy="pairwise"'):
        run(estimator=partial(rc.factor_covariance, nan_policy="raise"), **options)


def test_workers_give_the_same_books():
    options = {"strategy": Y.abs(), "step": "week", "cost": 0.001, "drift": True}
    one, two = (run(**options, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert one.strategy_summary().equals(two.strategy_summary())
    assert one.min_variance_returns.equals(two.min_variance_returns)


def test_a_pickle_without_books_answers():
    old = run(Y)
    for field in "_edges", "_min_variance_earned", "_cost", "_summary_warning":
        del old.__dict__[field]
    record = old._records["s"]["e"]
    del record.__dict__["earned"], record.__dict__["traded"]
    result = pickle.loads(pickle.dumps(old))
    assert_allclose(result.summary(), run(Y).summary())
    assert_allclose(result.strategy_summary().iloc[:, :8], run(Y).strategy_summary().iloc[:, :8])
    assert result.strategy_summary().iloc[:, 8:].isna().all(axis=None)
