"""The tests and intervals for covariances: labels, gaps, and other libraries' figures."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import robcovstat as rc
from tests.helpers import AWKWARD, dated_market

Y, F = dated_market(300, 12)


def test_pairs_are_named_and_adjusted_by_benjamini_and_hochberg():
    y = Y.assign(A1=Y["A1"] - Y["A0"], A5=Y["A5"] + Y["A4"] / 2)
    y.iloc[:80, 1] = np.nan
    found, every = (rc.correlation_test(y, F, fdr=rate) for rate in (0.01, 1 - 1e-12))
    assert found.pairs[["first", "second"]].to_numpy().tolist() == [["A0", "A1"], ["A4", "A5"]]
    assert_allclose(found.pairs["correlation"], [-np.sqrt(0.5), np.sqrt(0.2)], atol=0.1)
    assert_allclose(
        every.pairs["adjusted_pvalue"], stats.false_discovery_control(every.pairs["pvalue"])
    )
    assert "2 of 66" in found.summary()
    assert rc.correlation_test(Y).pvalue < 1e-6 < rc.correlation_test(Y, n_latent="auto").pvalue


@pytest.mark.parametrize("n_latent", [0, 2])
def test_order_and_units_do_not_move_the_correlation_test(rng, n_latent):
    y = Y.to_numpy()
    moved = (rng.permutation(y) * rng.lognormal(0, 3, 12) + 5)[:, ::-1]
    first, second = (rc.correlation_test(z, n_latent=n_latent).statistic for z in (y, moved))
    assert first == pytest.approx(second, rel=1e-5)


@pytest.mark.parametrize("options", [{}, {"n_latent": 3}])
def test_gaps_raise_no_false_alarm(rng, options):
    pvalues = []
    for _ in range(200):
        market = rc.simulate_factor_model(150, 60, df=5, rng=rng)
        y = np.where(rng.random((150, 60)) < 0.1, np.nan, market.returns)
        y[:60, :15] = np.nan
        pvalues.append(
            rc.correlation_test(y, None if options else market.factors, **options).pvalue
        )
    assert np.sum(np.array(pvalues) < 0.05) <= stats.binom(200, 0.05).ppf(0.99)  # 18 of 200


def test_a_column_that_is_a_factor_has_no_pairs():
    with pytest.warns(UserWarning, match="leave nothing of 'MKT', 'SMB', 'HML'"):
        assert rc.correlation_test(*AWKWARD["asset is a factor"](Y, F)).n_pairs == 66


def test_the_entry_that_changed_comes_first(rng):
    first, second = (
        pd.DataFrame(rng.standard_t(5, (n, 6)), columns=list("abcdef")) for n in (201, 300)
    )
    second["e"] = 0.9 * second["b"] + 0.4 * second["e"] + 100
    result = rc.equal_covariance_test(first.assign(g=1), second.assign(g=2).iloc[:, ::-1], rng=0)
    top = result.pairs.iloc[0]
    assert (top["first"], top["second"], top["adjusted_pvalue"]) == ("b", "e", 0.001)
    assert_allclose(
        [top["in_first"], top["in_second"]], [x["b"].cov(x["e"]) for x in (first, second)]
    )
    assert top["statistic"] > 0
    assert result.pvalue < 0.01
    assert "201 and 300" in result.summary()


def test_the_variance_interval_inverts_halls_transformation(rng):
    x = rng.standard_t(6, 300)
    squares, found = (x - x.mean()) ** 2, rc.variance_interval(x, level=0.9)
    skew, stderr = stats.skew(squares) / np.sqrt(300), squares.std() / np.sqrt(300)

    def hall(variance, target):
        t = (x.var(ddof=1) - variance) / stderr
        return t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6 - target

    ends = [optimize.brentq(hall, 0, 9, (q,)) for q in stats.t.ppf([0.95, 0.05], 299)]
    assert_allclose([found.estimate, found.low, found.high], [x.var(ddof=1), *ends], rtol=2e-3)


def test_a_portfolio_counts_by_the_rows_of_what_it_holds():
    y = Y.assign(A0=Y["A0"][50:], A3=np.nan)
    found, expected = (
        rc.variance_interval(y, {"A1": 2, "A0": -1}),
        rc.variance_interval((2 * y["A1"] - y["A0"]).dropna()),
    )
    assert_allclose(found.to_frame(), expected.to_frame())
    assert list(rc.variance_interval(Y).low.index) == list(Y)


def test_loading_intervals_are_statsmodels_hc3():
    y = Y.assign(A0=Y["A0"][100:])
    found = rc.loading_intervals(y, F, level=0.9, dependence=False)
    for name in "A0", "A1":
        peer = sm.OLS(y[name], sm.add_constant(F), missing="drop").fit(cov_type="HC3", use_t=True)
        assert_allclose(found.to_frame().loc[name, ["low", "high"]], peer.conf_int(0.1)[1:])
    assert "MKT" in found.summary()


@pytest.mark.parametrize(
    "call",
    [
        rc.correlation_test,
        rc.variance_interval,
        lambda y: rc.loading_intervals(y, F[:7]),
        lambda y: rc.equal_covariance_test(y, Y),
    ],
)
def test_too_few_rows(call):
    with pytest.raises(ValueError, match="too few rows: 7"):
        call(Y[:7])


@pytest.mark.parametrize("groups", [None, [0, 1] * 20])
def test_constant_columns_get_nan_and_one_short_warning(rng, groups):
    y = np.hstack([np.zeros((40, 3000)), rng.standard_normal((40, 30))])
    with pytest.warns(UserWarning, match="3,000 constant columns") as caught:
        result = rc.factor_adjusted_test(y, groups=groups)
    assert [len(str(w.message)) < 100 for w in caught] == [True]
    assert np.isnan(result.pvalue[:3000]).all()
    assert not result.rejected[:3000].any()
    assert_allclose(
        result.adjusted_pvalue[3000:],
        rc.factor_adjusted_test(y[:, 3000:], groups=groups).adjusted_pvalue,
    )


def test_gaps_in_one_sample_are_no_difference(rng):
    def student(n):
        return rng.standard_normal((n, 30)) / np.sqrt(rng.chisquare(4, (n, 1)))

    def pvalue():
        first = np.where(rng.random((60, 30)) < 0.15, np.nan, student(60))
        return rc.equal_covariance_test(first, student(140), n_permutations=59, rng=rng).pvalue

    # The standard error of this share is 0.01.
    assert np.mean([pvalue() <= 0.05 for _ in range(500)]) < 0.08
