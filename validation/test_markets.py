"""The peers of `make compare` are what they claim to be, and every row is scored alike."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import robcovstat as rc
from validation import markets, peers
from validation.tables import published

SHORT = markets.Schedule(short=60, long=120, paper=60, step=20, year=240, half_life=20)
OMEGA, ALPHA, BETA, A, B = 5e-6, 0.08, 0.87, 0.04, 0.92


def dcc_step(variance, q, target, rng):
    """One day of the model, for any number of paths: the returns, and the next state."""
    scale = np.sqrt(np.einsum("...ii->...i", q))
    s = (np.linalg.cholesky(q) @ rng.standard_normal((*variance.shape, 1)))[..., 0] / scale
    returns = np.sqrt(variance) * s
    q = (1 - A - B) * target + A * s[..., :, None] * s[..., None, :] + B * q
    return returns, OMEGA + ALPHA * returns**2 + BETA * variance, q


def test_dcc_recovers_its_parameters_and_the_coming_covariance(rng):
    p, n, paths = 6, 6000, 10_000
    target = 0.4 + 0.6 * np.eye(p)
    variance, q, history = np.full(p, 1e-4), target, []
    for _ in range(n):
        returns, variance, q = dcc_step(variance, q, target, rng)
        history.append(returns)
    # A last shock takes variances and correlations far from their means, so that dynamics matter.
    s = np.array([5.0, -5, 5, -5, 0, 0])
    history.append(np.sqrt(variance) * s)
    variance = OMEGA + ALPHA * history[-1] ** 2 + BETA * variance
    q = (1 - A - B) * target + A * np.outer(s, s) + B * q
    variance, q, truth = np.tile(variance, (paths, 1)), np.tile(q, (paths, 1, 1)), 0
    for _ in range(21):
        returns, variance, q = dcc_step(variance, q, target, rng)
        truth += returns.T @ returns / paths / 21

    def error(estimate):
        return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)

    model = peers.DccNl(n - 100, 21, refit=252)  # the window has moved since arch's fit
    assert error(model(history)) < 0.12
    assert error(np.cov(np.transpose(history))) > 0.4
    assert model.dynamics_ == pytest.approx((A, B), abs=0.015)
    assert model.garch_.mean(axis=0) == pytest.approx([OMEGA, ALPHA, BETA], rel=0.2)


def test_warm_start_reaches_the_fit_of_arch(rng):
    variance, q, errors = np.full(1, 1e-4), np.eye(1), []
    for _ in range(2000):
        returns, variance, q = dcc_step(variance, q, np.eye(1), rng)
        errors.extend(100 * returns)
    expected = arch_model(errors, mean="Zero").fit(disp="off", backcast=1.0).params.tolist()
    for start in [(0.5, 0.3, 0.2), (0.01, 0.0, 1.0)]:
        assert peers.climb(np.square(errors), start) == pytest.approx(expected, abs=0.003)


def test_scaled_peer_uses_the_ratio_of_its_last_forecasts():
    # The identity holds half of each asset and predicts 1/2; the last two blocks realise 4 and 9.
    history = np.repeat([100.0, 100, 100, 2, 3], 5)[:, None] * np.ones(2)
    scaled = peers.Scaled(lambda y: np.eye(2), window=10, step=5, trailing=2)
    assert scaled(history) == pytest.approx(13 * np.eye(2))


def test_scaled_peer_scores_each_forecast_on_rows_it_had_not_seen():
    # Forecasts of 1 and 4 meet 4 and 16. In sample, both ratios would be 1.
    history = np.repeat([1.0, 2, 4], 5)[:, None]
    scaled = peers.Scaled(lambda y: y.T @ y / len(y), window=5, step=5, trailing=2)
    assert scaled(history).item() == pytest.approx(16 * 4)


@pytest.fixture
def panel(rng):
    dates = pd.bdate_range("2001-01-01", periods=200)
    market = pd.DataFrame(0.01 * rng.standard_normal(200), dates, ["market"])
    noise = pd.DataFrame(0.01 * rng.standard_normal((200, 5)), dates, list("abcde"))
    return markets.Panel("small", noise + market.to_numpy(), market, SHORT)


@pytest.mark.parametrize("name", ["the same × its trailing ratio", "DCC with nonlinear shrinkage"])
def test_peers_with_a_memory_do_not_look_ahead(panel, name):
    changed = panel.returns.copy()
    changed.iloc[161:] *= 5  # the forecast made for row 160 is scored there on unchanged returns
    first, second = (
        markets.walk(replace(panel, returns=returns), name, 60).losses()[name].to_numpy()
        for returns in (panel.returns, changed)
    )
    assert first[:41].tolist() == second[:41].tolist()
    assert (first[41:] != second[41:]).all()


@pytest.mark.parametrize("window", [60, 120])
def test_false_prices_reach_the_estimator_and_are_scored_as_zero(panel, window):
    panel.returns.iloc[130, 0] = 0.9
    raw = panel.returns.to_numpy()
    scored, expected = np.where(raw > 0.3, 0, raw), []
    for end in range(120, 200, 20):
        weights = np.linalg.solve(np.cov(raw[end - window : end].T), np.ones(5))
        expected.extend(scored[end : end + 20] @ weights / weights.sum())
    result = markets.walk(replace(panel, false_beyond=0.3), "sample covariance", window)
    assert result.min_variance_returns.index.equals(panel.returns.index[120:])
    assert result.min_variance_returns.squeeze().tolist() == pytest.approx(expected)


def test_a_peer_gets_its_better_window():
    calm = {"volatility": 0.1, "qlike": -7, "singular": 0, "failed": 0}
    apt = {"volatility": 0.2, "qlike": -8, "singular": 0, "failed": 0}
    assert markets.better([apt, calm]) is calm
    assert markets.better([calm | {"singular": 1}, apt]) is apt
    assert markets.better([calm | {"failed": 1}, apt]) is apt
    assert markets.better([calm | {"singular": 1}, apt | {"singular": 1}])["qlike"] == -8


@pytest.mark.parametrize(("good_days", "count"), [(140, 2), (0, 4)])
def test_an_estimator_that_raises_is_reported_in_its_cell(panel, monkeypatch, good_days, count):
    def fragile(returns, factors, **options):
        if returns.index[-1] >= panel.returns.index[good_days]:
            raise ValueError("no estimate")
        return returns.cov()

    monkeypatch.setattr(rc, "factor_covariance", fragile)
    row = markets.cells(markets.measure(panel, "the paper's estimator", 60))
    assert row["Volatility %"].endswith(f"(raised in {count} of 4)")


def test_comparison_runs_and_resumes(panel, tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    command = ["--panels", "monthly", "--jobs", "1", "--cache", str(tmp_path), "--page", str(page)]
    monkeypatch.setattr(markets, "load", lambda name: panel)
    markets.main([*command, "--peers-only"])
    assert not page.exists()
    markets.main(command)
    rows = published(page, "monthly")
    assert [row["Rows"] for row in rows if row["Estimator"] == markets.RECOMMENDED] == ["120", "60"]
    # Five assets share a factor of 1% a day and have 1% of their own: 17.4% a year at best.
    assert all(13 < float(row["Volatility %"]) < 23 for row in rows)
    assert all(float(row["Turnover"]) > 0 for row in rows)
    monkeypatch.setattr(markets, "measure", lambda *a: pytest.fail("computed again"))
    markets.main(command)
    assert published(page, "monthly") == rows
