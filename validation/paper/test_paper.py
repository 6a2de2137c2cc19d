"""The studies at their quick size, and the results that must not drift."""

import numpy as np
import pytest
from sklearn.covariance import LedoitWolf

import robcovstat as rc
from validation.paper import real_data, simulations
from validation.paper.run import Run


@pytest.fixture
def run(tmp_path):
    return Run(False, tmp_path, tmp_path / "cache")


def figures(run):
    return {path.stem for path in run.out.glob("figures/*.png")}


def test_simulations_run_and_resume(run, monkeypatch):
    simulations.bias_and_variance(run)
    simulations.error_curves(run)
    simulations.with_repairs(run)
    assert figures(run) == {"bias-variance", "errors-elliptical", "errors-independent"}
    first = (run.out / "paper.md").read_bytes()
    monkeypatch.setattr(rc, "simulate_errors", lambda *a, **k: pytest.fail("computed again"))
    simulations.error_curves(run)
    assert (run.out / "paper.md").read_bytes() == first


def test_real_data_studies_run(run, sp500):
    for study in (real_data.tails, real_data.spikes, real_data.portfolio_risk):
        study(run, *sp500)
    assert figures(run) == {"qq", "spectrum", "risk-errors"}


@pytest.mark.parametrize(("df", "elliptical"), [(3, True), (3, False), (np.inf, True)])
def test_robust_pilot_wins_on_heavy_tails_and_ties_on_light(df, elliptical):
    options = {"pilots": ["huber", "sample"], "n_replications": 60, "rng": 0, "repairs": False}
    errors = rc.simulate_errors(400, df=df, elliptical=elliptical, **options)
    ratios = rc.error_ratios(errors).set_index("norm")["median"]
    assert (ratios < (1 if df == 3 else 1.1)).all()


def test_backtest_reproduces_independently_computed_figures(sp500):
    estimators = {"sample": lambda y, f: rc.sample_cov(y), "lw": lambda y, f: LedoitWolf().fit(y)}
    table = rc.backtest(*sp500, estimators, step=21).summary()
    assert table["qlike"].round(3).tolist() == [-7.490, -7.467]
    assert (1e4 * table["paper_loss"]).round(2).tolist() == [3.08, 3.04]
    assert round(100 * table.loc["lw", "volatility"], 2) == 11.73
    assert table["singular"].tolist() == [95, 0]


def test_recommended_call_keeps_its_lead(sp500):
    estimators = {"ours": rc.portfolio_covariance}
    result = rc.backtest(*sp500, estimators, step=21, n_jobs=2)
    row = result.summary().loc["ours"]
    assert row["volatility"] <= 0.1005
    assert row["qlike"] <= -7.745
    assert result.bias()["bias"].between(0.9, 1.1).all()
    assert row["windows"] == 95
