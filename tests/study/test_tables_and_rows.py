"""Losses of one's own, real rows, the printed table, and studies that are stopped."""

import io
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.covariance import LedoitWolf, ledoit_wolf, oas
from statsmodels.robust.covariance import CovDetMCD

import robcovstat as rc
from robcovstat import plots
from tests.helpers import dated_market

DESIGNS = {f"n = {n}": {"n": n, "p": 8, "df": 5} for n in (40, 160)}
ESTIMATORS = {"ours": rc.factor_covariance, "sample": rc.sample_cov, "LW": LedoitWolf()}
Z = rc.simulate_factor_model(60, 6, rng=0).returns


def spearman(z):
    return stats.spearmanr(z).statistic * np.outer(z.std(axis=0), z.std(axis=0))


def test_named_and_own_losses_are_their_formulas():
    losses = {
        "stein": "stein",
        "B": "loadings",
        "U": "residual",
        "trace": lambda a, b: np.trace(a - b),
    }
    losses["own B"] = lambda a, b: np.sqrt(np.mean((a.loadings - b.loadings) ** 2))
    errors = rc.compare_estimators(
        DESIGNS, {"e": rc.factor_covariance}, n_replications=1, rng=0, losses=losses
    )
    found = errors[errors["n"] == 40].set_index("norm")["error"]
    market = rc.simulate_factor_model(40, 8, df=5, rng=np.random.default_rng(0).spawn(1)[0])
    fit = rc.factor_covariance(market.returns, market.factors)
    ratios = np.linalg.eigvals(np.linalg.solve(market.covariance, fit.covariance)).real
    rms = np.sqrt(np.mean((fit.loadings - market.loadings) ** 2))
    expected = [
        (ratios - np.log(ratios) - 1).sum(),
        rms,
        np.linalg.norm(fit.residual_cov - market.residual_cov, 2),
    ]
    assert_allclose(
        found[list(losses)], [*expected, np.trace(fit.covariance - market.covariance), rms]
    )
    assert "max" in found


def test_held_out_losses_are_their_formulas():
    seen = []

    def spy(estimate, rows):
        seen.append((np.asarray(estimate), rows))
        return 0

    errors = rc.compare_on_data(Z, {"s": rc.sample_cov}, n_splits=1, losses={"spy": spy})
    (cov, rows), found = seen[0], errors.set_index("norm")["error"]
    distances = (rows @ np.linalg.inv(cov) * rows).mean(axis=1)
    assert len(rows) == 20
    assert found["angular"] == pytest.approx(
        np.log(distances).mean() + np.linalg.slogdet(cov)[1] / 6
    )
    assert found["gaussian"] == pytest.approx(
        -stats.multivariate_normal(cov=cov).logpdf(rows).mean() / 6
    )


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["oldest", "newest"])
def test_dated_rows_are_fitted_on_one_stretch_and_scored_on_the_next(order):
    (y, f), fitted, scored = dated_market(120, 5), [], []
    y.iloc[::7, 0] = np.nan

    def spy(rows, factors):
        assert factors.index.equals(rows.index)
        fitted.append(rows)
        return rows.cov()

    losses = {"rows": lambda estimate, rows: scored.append(rows) or 0}
    rc.compare_on_data(y[order], {"spy": spy}, f, n_splits=6, losses=losses, rng=0)
    starts = [y.index.get_loc(rows.index[0]) for rows in fitted]
    assert len(set(starts)) > 1
    for start, rows, later in zip(starts, fitted, scored, strict=True):
        assert rows.index.equals(y.index[start : start + 60])
        assert_allclose(later, y[start + 60 : start + 90] - rows.mean())


def test_every_estimator_of_ours_that_takes_missing_values_is_told_of_them():
    z = Z.copy()
    z[3, 2] = np.nan
    names = ["sample", "huber", "kendall", "catoni", "wrapped"]
    ours = {name: getattr(rc, f"{name}_cov") for name in names}
    ours |= {"factor": rc.factor_covariance, "partial": partial(rc.huber_cov, center=False)}
    by_hand = {name: lambda y, f, e=e: e(y, nan_policy="pairwise") for name, e in ours.items()}
    found, expected = (rc.compare_on_data(z, e, n_splits=4, rng=0) for e in (ours, by_hand))
    assert_allclose(found["error"], expected["error"], equal_nan=False)


FOREIGN = {
    "ledoit_wolf": (ledoit_wolf, lambda z: ledoit_wolf(z)[0]),
    "oas": (oas, lambda z: oas(z)[0]),
    "CovDetMCD": (lambda z: CovDetMCD(z).fit(35), lambda z: CovDetMCD(z).fit(35).cov),
    "DataFrame.cov": (pd.DataFrame.cov, lambda z: np.cov(z, rowvar=False)),
    "with its inverse": (
        lambda z: (np.cov(z.T), np.linalg.inv(np.cov(z.T))),
        lambda z: np.cov(z.T),
    ),
}


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("name", FOREIGN)
def test_other_libraries_results_serve_as_estimators_and_pilots(name, labelled):
    y, f = (t if labelled else t.to_numpy() for t in dated_market(80, 4))
    both = dict(zip(("given", "matrix"), FOREIGN[name], strict=True))
    errors = rc.compare_on_data(y, both, f, n_splits=2, rng=0).groupby("estimator")["error"]
    assert_allclose(*map(errors.get_group, both), equal_nan=False)
    fits = (rc.factor_covariance(y, f, pilot=pilot, repairs=False) for pilot in both.values())
    assert_allclose(*(fit.covariance for fit in fits))


STUDIES = {
    "designs": lambda **k: rc.compare_estimators(DESIGNS, ESTIMATORS, n_replications=4, **k),
    "data": lambda **k: rc.compare_on_data(Z / 100, ESTIMATORS, n_splits=4, **k),
    "paper": lambda **k: rc.simulate_errors(
        [20, 30], pilots=["sample", spearman], n_replications=4, **k
    ),
}


@pytest.mark.parametrize("kinds", [["designs"], ["data"], ["paper"], list(STUDIES)])
def test_any_table_goes_into_any_function_and_plot(kinds):
    errors = pd.concat(STUDIES[kind](rng=0) for kind in kinds)
    assert np.isfinite(rc.paired_comparison(errors, "sample")[["ratio", "pvalue"]]).all(axis=None)
    assert (rc.error_ratios(errors)["median"] > 0).all()
    assert rc.error_table(errors)["sample"].str.fullmatch(r"-?[\d.]+ \([\d.]+\)").all()
    for draw in (
        plots.error_curves,
        plots.error_ratio_curves,
        lambda e, ax: plots.paired_ratios(e, "sample", ax=ax),
    ):
        figure = Figure()
        assert draw(errors, ax=figure.subplots()).get_legend().get_texts()
        figure.draw_without_rendering()


def test_curves_are_the_means_against_the_parameter():
    errors = STUDIES["designs"](rng=0)
    expected = errors.query("norm == 'max' and estimator == 'ours'").groupby("n")["error"].mean()
    for x in "n", lambda name: int(name[4:]), {"n = 40": 40, "n = 160": 160}:
        line = plots.error_curves(errors, x, "max", ax=Figure().subplots()).lines[0]
        assert_allclose(line.get_xydata(), expected.reset_index())


@pytest.mark.parametrize("kind", STUDIES)
def test_a_study_goes_on_from_a_checkpoint_that_was_cut(tmp_path, kind):
    path = tmp_path / "study.jsonl"
    whole = STUDIES[kind](checkpoint=path)
    lines = path.read_text().splitlines()
    path.write_text("\n".join(lines[:4])[:-20])
    again = STUDIES[kind](checkpoint=path, n_jobs=2)
    assert_allclose(again["error"], whole["error"], rtol=1e-12)
    assert len(path.read_text().splitlines()) == len(lines) + 1
    pd.testing.assert_frame_equal(STUDIES[kind](checkpoint=path), again)
    assert_allclose(STUDIES[kind](checkpoint=path, rng=1)["error"], STUDIES[kind](rng=1)["error"])


@pytest.mark.parametrize("change", [10, 1e-9])
def test_a_checkpoint_knows_every_cell_of_the_data(tmp_path, change):
    def study(z, **options):
        return rc.compare_on_data(z, {"s": rc.sample_cov}, n_splits=2, rng=0, **options)["error"]

    study(Z[:12], checkpoint=tmp_path / "study")
    for row in range(12):  # fitted in the first split, or scored
        corrected = Z[:12].copy()
        corrected[row, 0] += change
        assert study(corrected, checkpoint=tmp_path / "study").equals(study(corrected))


def test_a_checkpoint_knows_the_truth_of_a_design(tmp_path):
    def study(truth, **options):
        design = {"d": lambda rng: (rng.normal(size=(30, 3)), None, truth * np.eye(3))}
        return rc.compare_estimators(
            design, {"s": rc.sample_cov}, n_replications=2, rng=0, **options
        )

    study(2, checkpoint=tmp_path / "study")
    assert study(1, checkpoint=tmp_path / "study")["error"].equals(study(1)["error"])


def test_another_file_is_no_checkpoint(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="not the checkpoint"):
        STUDIES["data"](checkpoint=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_failures_timeouts_and_indefinite_estimates_are_counted():
    estimators = {
        "slow": lambda z: time.sleep(600),
        "indefinite": lambda z: 2 * np.eye(6) - 1,
        "sound": rc.sample_cov,
    }
    with pytest.warns(UserWarning, match="2 fits failed"):
        errors = rc.compare_on_data(Z, estimators, n_splits=1, timeout=1)
    causes = errors.groupby("estimator")["cause"].first()
    assert "TimeoutError" in causes["slow"]
    assert "indefinite" in causes["indefinite"]
    assert rc.error_table(errors).iloc[0].tolist()[:2] == ["all 1 failed"] * 2


def test_names_stay_text_in_latex(tmp_path):
    errors = pd.DataFrame({"replication": [0, 1, 2], "error": [1.0, 2.0, 6.0]})
    table = rc.error_table(errors.assign(design="[5%] a&b", norm="x_y", estimator=r"\input{z}$"))
    table.to_latex(tmp_path / "t.tex")
    lines = (tmp_path / "t.tex").read_text().splitlines()
    assert lines[2] == r"design & loss & \textbackslash{}input\{z\}\$ \\"
    assert lines[4] == r"{[}5\%{]} a\&b & x\_y & 3.0 (1.5) \\"


def test_latex_goes_to_an_open_file_and_may_be_transposed():
    errors = pd.DataFrame({"replication": 0, "norm": ["x", "y"], "error": [1.0, 2.0]})
    table, file = (
        rc.error_table(errors.assign(design="d_1", estimator="a"), digits=0),
        io.StringIO(),
    )
    table.T.to_latex(file)
    expected = [r" & d\_1 &  \\", r" & x & y \\", r"\midrule", r"a & 1 & 2 \\"]
    assert file.getvalue().splitlines()[2:6] == expected


def test_infinite_losses_are_counted():
    errors = pd.DataFrame({"estimator": list("aaabbb"), "error": [1, np.inf, np.nan, 1, 2, 6]})
    errors = errors.assign(design="d", norm="x", replication=[0, 1, 2] * 2)
    assert rc.error_table(errors).iloc[0].tolist() == [
        "1 of 3 infinite, 1 of 3 failed",
        "3.0 (1.5)",
    ]
    assert rc.error_table(errors[1:2]).iloc[0, 0] == "1 of 1 infinite"


def test_two_strategies_can_be_tested_against_each_other():
    y, f = dated_market(400, 6)
    strategies = {
        "least": lambda e, past: rc.min_variance_weights(e),
        "one": lambda e, past: {"A0": 1},
    }
    result = rc.backtest(
        y, f, {"a": rc.factor_covariance, "b": rc.sample_cov}, window=60, strategies=strategies
    )
    least, one = (result.strategy_returns(name) ** 2 for name in strategies)
    found = result.diebold_mariano("least", "one", estimator="a")
    assert found.difference == pytest.approx((least["a"] - one["a"]).mean())
    assert found.pvalue < 0.05
    assert result.diebold_mariano("a", "b", loss="least").difference == pytest.approx(
        (least["a"] - least["b"]).mean()
    )
    with pytest.raises(ValueError, match="estimator, on which"):
        result.diebold_mariano("least", "one")


def test_rows_left_out_are_centred_by_the_others():
    here, moved = (
        rc.compare_on_data(z, {"s": rc.sample_cov}, n_splits=2, rng=0) for z in (Z, Z + 100)
    )
    np.testing.assert_allclose(moved["error"], here["error"])


def test_a_study_that_is_in_a_table_twice_is_refused():
    errors = STUDIES["data"](rng=0)
    with pytest.raises(ValueError, match="replication"):
        rc.error_table(pd.concat([errors, errors]))


def test_each_row_has_the_time_of_its_fit():
    def slow(rows):
        time.sleep(0.05)
        return rc.sample_cov(rows)

    assert (rc.compare_on_data(Z, {"slow": slow}, n_splits=2)["seconds"] > 0.04).all()
