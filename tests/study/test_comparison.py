from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import linalg, stats
from sklearn.covariance import LedoitWolf
from statsmodels.robust.covariance import cov_ogk

import robcovstat as rc
from robcovstat import plots

DESIGNS = {
    "light": lambda rng: rc.simulate_factor_model(40, 6, rng=rng),
    "heavy": lambda rng: rc.simulate_factor_model(40, 6, df=3, rng=rng),
}
ESTIMATORS = {"sample": lambda y, f: np.cov(y.T), "huber": rc.factor_covariance}


def study(designs=DESIGNS, estimators=ESTIMATORS, **options):
    options = {"n_replications": 3, "rng": 0} | options
    return rc.compare_estimators(designs, estimators, **options).drop(columns="seconds")


def naive_errors(estimate, truth):
    def volatility(cov):
        weights = linalg.solve(cov, np.ones(len(cov)))
        return np.sqrt(weights @ truth @ weights) / weights.sum()

    half, error = linalg.fractional_matrix_power(truth, -0.5), estimate - truth
    return {
        "relative_frobenius": linalg.norm(half @ error @ half) / np.sqrt(len(truth)),
        "operator": linalg.norm(error, 2),
        "max": np.abs(error).max(),
        "precision": linalg.norm(linalg.inv(estimate) - linalg.inv(truth), 2),
        "min_variance": volatility(estimate) / volatility(truth) - 1,
    }


@pytest.mark.parametrize(
    ("estimator", "matrix_of"),
    [
        (rc.factor_covariance, lambda fit: fit.covariance),
        (lambda y, f: LedoitWolf().fit(y), lambda fit: fit.covariance_),
        (lambda y, f: cov_ogk(y), lambda fit: fit.cov),
        (lambda y, f: pd.DataFrame(y).cov(), np.asarray),
    ],
)
def test_errors_agree_with_a_loop_by_hand(estimator, matrix_of):
    errors = rc.compare_estimators(DESIGNS, {"it": estimator}, n_replications=2, rng=7)
    assert list(errors)[:6] == ["design", "estimator", "replication", "norm", "error", "seconds"]
    assert len(errors) == 20
    assert (errors["seconds"] > 0).all()
    for (design, k), rows in errors.groupby(["design", "replication"]):
        market = DESIGNS[design](np.random.default_rng(7).spawn(k + 1)[k])
        estimate = matrix_of(estimator(market.returns, market.factors))
        found = rows.set_index("norm")["error"].to_dict()
        assert found == pytest.approx(naive_errors(estimate, market.covariance))


def test_numbers_do_not_depend_on_the_company():
    def vandal(y, f):
        y[:], f[:] = 0, 0
        return np.eye(6)

    crowded = study(estimators={"vandal": vandal, **ESTIMATORS}, n_replications=4)
    kept = crowded.query("design == 'heavy' and estimator == 'huber' and replication < 3")
    alone = study({"heavy": DESIGNS["heavy"]}, {"huber": rc.factor_covariance})
    assert_frame_equal(kept.reset_index(drop=True), alone, check_exact=True)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_numbers_do_not_depend_on_the_workers(backend):
    # Defined here, so that a worker need not import this file.
    designs = {
        df: lambda rng, df=df: rc.simulate_factor_model(40, 6, df=df, rng=rng) for df in (3, 9)
    }
    estimators = {"sample": lambda y, f: np.cov(y.T)}
    with joblib.parallel_config(backend=backend):
        spread = study(designs, estimators, n_jobs=2)
    assert_frame_equal(spread, study(designs, estimators), check_exact=True)


@pytest.mark.parametrize(
    ("estimator", "cause", "norms"),
    [
        (lambda y, f: 1 / 0, "ZeroDivisionError", 5),
        (lambda y, f: np.eye(5), "must be 6 by 6", 5),
        (lambda y, f: rc.factor_covariance(y[:, :5], f), "must be 6 by 6", 5),
        (lambda y, f: np.full((6, 6), np.nan), "NaN", 5),
        (lambda y, f: None, "the estimate must be", 5),
        (lambda y, f: np.cov(y[:6].T), "singular", 2),
        (lambda y, f: 1e300 * np.eye(6), "too large", 1),
    ],
)
def test_a_failure_is_recorded_with_one_warning(estimator, cause, norms):
    with pytest.warns(UserWarning, match=f"6 fits failed.*'bad'.*{cause}") as caught:
        errors = study(estimators={"bad": estimator, **ESTIMATORS})
    assert len(caught) == 1
    assert errors["error"].isna().equals(errors["cause"].notna())
    assert errors["error"].isna().sum() == 6 * norms
    assert_allclose(errors.query("estimator != 'bad'")["error"], study()["error"], rtol=0)


@pytest.mark.parametrize("form", [dict, SimpleNamespace, lambda **parts: tuple(parts.values())])
def test_a_market_of_ones_own_is_matched_by_label(form):
    names, truth = ["cov", "b", "c"], np.diag([1.0, 4, 9])
    reversed_truth = pd.DataFrame(truth, names, names).iloc[::-1, ::-1]

    def design(rng):
        returns = pd.DataFrame(rng.multivariate_normal(np.zeros(3), truth, 9), columns=names)
        return form(returns=returns, factors=None, covariance=reversed_truth)

    def doubled(y, f):
        assert f is None
        assert list(y) == names
        return 2 * reversed_truth.iloc[[1, 0, 2], [1, 0, 2]]

    errors = study({"mine": design}, {"doubled": doubled}, n_replications=1)
    assert_allclose(errors["error"], [1, 9, 9, 0.5, 0], atol=1e-12)


def test_a_design_is_fatal_only_on_its_first_market():
    with pytest.raises(ValueError, match=r"design 'bare'.*returns, factors, covariance"):
        study({"bare": lambda rng: rng.standard_normal((9, 3))})
    sizes = iter([6, 0, 6])
    with pytest.warns(UserWarning, match="design 'flaky'.*p must be"):
        errors = study({"flaky": lambda rng: rc.simulate_factor_model(40, next(sizes), rng=rng)})
    assert errors["error"].isna().equals(errors["replication"] == 1)


@pytest.mark.parametrize("name", ["designs", "estimators"])
@pytest.mark.parametrize("value", [{}, [len], {"a": 1}])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(TypeError, match=f"{name} must map"):
        study(**{name: value})


def test_simulate_errors_gives_each_size_its_own_streams():
    errors = rc.simulate_errors([10, 12], df=4, pilots="huber", n_replications=2, rng=1)
    market = rc.simulate_factor_model(6, 12, df=4, rng=np.random.default_rng(1).spawn(4)[3])
    fit = rc.factor_covariance(market.returns, market.factors)
    expected = naive_errors(fit.covariance, market.covariance)
    residual = linalg.norm(fit.residual_cov - market.residual_cov, 2)
    assert_allclose(
        errors["error"][-3:], [residual, expected["precision"], expected["relative_frobenius"]]
    )


@pytest.fixture(scope="module")
def gappy():
    """A shuffled study, in which each estimator failed on one market."""
    errors = study(n_replications=12)
    lost = errors["replication"] == errors["estimator"].map({"sample": 0, "huber": 1})
    return errors.assign(error=errors["error"].mask(lost)).sample(frac=1, random_state=0)


def test_paired_comparison_agrees_with_scipy(gappy):
    table = rc.paired_comparison(gappy, "sample", level=0.9)
    assert len(table) == 10
    wide = gappy.pivot(index=["design", "norm", "replication"], columns="estimator", values="error")
    for row in table.itertuples():
        own, other = wide.loc[row.design, row.norm].dropna()[["huber", "sample"]].to_numpy().T
        test = stats.ttest_rel(np.log(own), np.log(other))
        assert (row.pairs, row.failures, row.wins) == (10, 1, (own < other).mean())
        assert_allclose(
            [row.difference, row.stderr], [np.mean(own - other), stats.sem(own - other)]
        )
        assert_allclose([row.ratio, row.pvalue], [stats.gmean(own / other), test.pvalue])
        assert_allclose([row.low, row.high], np.exp(test.confidence_interval(0.9)))


def test_paired_comparison_of_a_twin_an_oracle_and_a_failure():
    sample = study().query("estimator == 'sample'")
    others = {"twin": sample["error"], "oracle": 0.0, "broken": np.nan}
    errors = pd.concat([sample, *(sample.assign(estimator=k, error=v) for k, v in others.items())])
    table = rc.paired_comparison(errors, "sample").groupby("estimator", sort=False).first()
    expected = [[3, 1, 1, 0.5], [3, 0, np.nan, 1], [0, np.nan, np.nan, np.nan]]
    assert_allclose(table[["pairs", "ratio", "pvalue", "wins"]], expected)
    plots.paired_ratios(errors, "sample", ax=Figure().subplots()).figure.draw_without_rendering()


def test_paired_comparison_refuses_what_it_cannot_pair(gappy):
    with pytest.raises(ValueError, match="baseline must be one of"):
        rc.paired_comparison(gappy, "other")
    with pytest.raises(ValueError, match="two rows"):
        rc.paired_comparison(pd.concat([gappy, gappy]), "sample")
    with pytest.raises(ValueError, match="from compare_estimators"):
        rc.paired_comparison(gappy.drop(columns="design"), "sample")


def test_plot_holds_the_ratios_and_owns_up_to_failures(gappy):
    errors = gappy.replace({"huber": r"_$\bad$", "heavy": r"$\bad$"})
    ax = plots.paired_ratios(errors, "sample", "max", ax=Figure().subplots())
    table = rc.paired_comparison(errors, "sample").query("norm == 'max'")
    assert_allclose(ax.lines[0].get_xdata(), table["ratio"])
    assert_allclose(np.array(ax.collections[0].get_segments())[..., 0], table[["low", "high"]])
    assert ax.get_legend().get_texts()[0].get_text().endswith("(2 failed)")
    ax.figure.draw_without_rendering()
