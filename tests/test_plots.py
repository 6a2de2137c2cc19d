"""Each plot holds the numbers that it should."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.graphics.gofplots import ProbPlot

import robcovstat as rc
from robcovstat import plots
from tests.helpers import correlation, dated_market


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


@pytest.mark.parametrize("n", [200, 5000])
def test_qq(ax, rng, n):
    x = rng.standard_t(4, n)
    expected = ProbPlot(x, stats.t(4))
    theoretical, sample = plots.qq(x, 4, ax=ax).lines[0].get_data()
    kept = np.searchsorted(expected.sample_quantiles, sample)
    assert_allclose(theoretical, expected.theoretical_quantiles[kept])
    assert {0, 1, n - 2, n - 1} <= set(kept)


def test_spectrum(ax):
    cov = np.diag([6.0, 3, 1, 0])
    assert_allclose(plots.residual_share(cov, ax=ax).lines[0].get_ydata(), [1, 0.4, 0.1, 0, 0])
    assert sum(bar.get_height() for bar in plots.eigenvalue_histogram(cov, ax=ax).patches) == 3


def test_heatmap_with_names_that_are_not_formulas(ax):
    y, f = dated_market()
    fit = rc.factor_covariance(y.rename(columns={"A0": r"$\bad$"}), f, tau=0.05)
    image = plots.residual_heatmap(fit, cluster=False, ax=ax).images[0].get_array()
    assert_allclose(image + np.eye(12), correlation(fit.residual_cov))


def test_cv_curve(ax):
    fit = rc.factor_covariance(*dated_market(), tau="cv")
    curve, chosen = plots.cv_curve(fit, ax=ax).lines
    assert_allclose(curve.get_ydata(), fit.cv_curve)
    assert chosen.get_xdata()[0] == fit.tau


def test_risk_contributions_sum_the_smallest_in_one_bar(ax):
    y, f = dated_market()
    fit = rc.factor_covariance(y.rename(columns={"A0": r"$\bad$"}), f)
    w = np.r_[9.0, np.linspace(-1, 2, 11)]
    cov = fit.covariance.to_numpy()
    shares = sorted(100 * w * (cov @ w) / (w @ cov @ w), key=abs, reverse=True)
    plots.risk_contributions(fit, w, by="asset", most=4, ax=ax)
    assert_allclose([bar.get_width() for bar in ax.patches], [*shares[:4], sum(shares[4:])])
    assert ax.get_yticklabels()[-1].get_text() == "8 more"


def test_risk_contributions_of_unlabelled_portfolios(ax):
    y, f = dated_market()
    fit, w = rc.factor_covariance(y.to_numpy(), f.to_numpy()), np.eye(12)[:2]
    plots.risk_contributions(fit, w, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1", "2", "residual"]
    own = 100 * np.diag(fit.residual_cov) / np.diag(fit.covariance)
    assert_allclose([bars[-1].get_width() for bars in ax.containers], own[:2])
    with pytest.raises(ValueError, match="no variance"):
        plots.risk_contributions(fit, np.zeros(12), ax=ax)


def test_error_ratio_curves(ax):
    errors = rc.simulate_errors([20, 30], pilots=["huber", "sample"], n_replications=5, rng=0)
    values = errors.query("norm == 'precision'")["error"].to_numpy().reshape(2, 5, 2)
    curve = plots.error_ratio_curves(errors, "precision", ax=ax).lines[-1].get_ydata()
    assert_allclose(curve, np.median(values[..., 0] / values[..., 1], axis=1))


def test_risk_error_scatter(ax):
    estimators = {"a": rc.factor_covariance, "b": lambda y, f: y.cov()}
    result = rc.backtest(*dated_market(), estimators, window=100, step=25)
    points = plots.risk_error_scatter(result, "a", "b", ax=ax).lines[0].get_xydata()
    assert_allclose(points.mean(axis=0), result.summary()["paper_loss"])


def test_scores_and_distances_name_the_outliers(ax):
    y = dated_market(df=np.inf)[0].rename(index=lambda day: f"${day:%j}")
    y.iloc[9] += 0.1 * (-1) ** np.arange(12)
    fit = rc.tuned_covariance(y)
    points = plots.scores(fit, y, (2, 3), level=1 - 1e-9, ax=ax).lines[0].get_xydata()
    assert_allclose(points, fit.scores(y, 3).iloc[:, 1:])
    assert [text.get_text() for text in ax.texts] == [r"\$014"]
    ax.clear()
    quantiles, found = plots.distances(fit, y, level=1 - 1e-9, ax=ax).lines[0].get_data()
    assert_allclose(found**2, np.sort(fit.mahalanobis(y)))
    assert_allclose(stats.chi2.cdf(quantiles**2, 12), (np.arange(150) + 0.5) / 150)
    assert [text.get_text() for text in ax.texts] == [r"\$014"]


def test_correlated_pairs(ax):
    y, f = dated_market(300)
    test = rc.correlation_test(y.assign(A7=y["A7"] - y["A2"]), f, fdr=0.001)
    shown = plots.correlated_pairs(test, ax=ax).images[0].get_array()
    assert_allclose(shown.compressed(), test.pairs["correlation"].item())
    assert {label.get_text() for label in ax.get_xticklabels()} == {"A2", "A7"}
