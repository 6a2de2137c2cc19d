"""Labels count whichever library holds them. The same data in pandas gives the right values."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import robcovstat as rc
from robcovstat.interop import skfolio, sklearn
from tests.helpers import dated_market


def polars(frame):
    return pl.from_pandas(frame.rename_axis("date").reset_index())


def data_array(frame):
    return xr.DataArray(frame, dims=["time", "asset"])


FORMS = {
    "polars": polars,
    "polars dates": lambda x: polars(x).with_columns(pl.col("date").dt.date()),
    "polars text": lambda x: polars(x).with_columns(pl.col("date").dt.strftime("%Y-%m-%d")),
    "polars numbers": lambda x: polars(x).with_columns(
        pl.col("date").dt.strftime("%Y%m%d").cast(int)
    ),
    "polars in Tokyo": lambda x: polars(x.tz_localize("Asia/Tokyo")),
    "polars, dates last": lambda x: polars(x).select(pl.exclude("date"), "date"),
    "lazy polars": lambda x: polars(x).lazy(),
    "arrow": lambda x: pa.Table.from_pandas(x.rename_axis(None)),
    "arrow periods": lambda x: pa.Table.from_pandas(x.to_period("D").rename_axis("day")),
    "xarray": data_array,
    "xarray, dates aside": lambda x: xr.DataArray(
        x.to_numpy(), {"day": ("row", x.index), "name": ("column", x.columns)}, ["row", "column"]
    ),
    "xarray, time last": lambda x: data_array(x).T,
    "dataset": xr.Dataset.from_dataframe,
}
any_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@any_form
def test_rows_are_matched_by_date(form):
    y, f = dated_market(120, 6)
    expected = rc.factor_covariance(y[1:], f[1:])
    for returns, factors in (form(y[1:]), form(f[::-1])), (y[1:], form(f)), (form(y[1:]), f):
        fit = rc.factor_covariance(returns, factors)
        assert_allclose(fit.loadings, expected.loadings, rtol=1e-9)
        assert_allclose(fit.covariance, expected.covariance, rtol=1e-9)


@any_form
def test_nulls_are_gaps_and_results_stay_arrays(form):
    y, _ = dated_market(60, 4)
    y.iloc[5, 2] = np.nan
    with pytest.raises(ValueError, match=f"NaN.*{y.columns[2]}"):
        rc.huber_cov(form(y))
    found = rc.sample_cov(form(y), nan_policy="pairwise")
    assert type(found) is np.ndarray
    assert_allclose(found, rc.sample_cov(y, nan_policy="pairwise"))


def test_a_shifted_xarray_factor_has_a_beta_of_one(rng):
    days = pd.bdate_range("2020", periods=301)
    market = xr.DataArray(rng.standard_normal(301), {"time": days})
    asset = market + rng.standard_normal(301) / 10
    assert rc.factor_covariance(asset[1:-1], market[:-1]).loadings[0, 0] == pytest.approx(1, 0.03)


@pytest.mark.parametrize("fitted_on", [lambda x: x, polars, data_array])
@pytest.mark.parametrize(
    "weights",
    [
        lambda w: pl.DataFrame([w.to_dict()]),
        lambda w: pl.DataFrame({"asset": list(w.index), "weight": w.to_numpy()}),
        lambda w: pa.Table.from_pylist([w.to_dict()]),
        lambda w: xr.DataArray(w),
        lambda w: w,
    ],
)
def test_weights_are_matched_by_name(tmp_path, fitted_on, weights):
    y, f = dated_market(120, 6)
    y *= np.arange(1, 7)
    rc.factor_covariance(fitted_on(y), f).save(tmp_path / "fit.npz")
    fit = rc.load_fit(tmp_path / "fit.npz")
    w, cov = pd.Series([0.9, 0.1, 0, 0, 0, 0], y.columns), np.asarray(fit.covariance)
    assert isinstance(fit.covariance, pd.DataFrame) == isinstance(fitted_on(y), pd.DataFrame)
    assert_allclose(fit.risk(weights(w[::-1])), w @ cov @ w)
    parts = fit.risk_contributions(weights(w[::-1])).by_asset
    assert_allclose(np.ravel(parts[y.columns]), w * (cov @ w))
    with pytest.raises(ValueError, match="unknown: 'other'"):
        fit.risk(weights(w.rename({y.columns[0]: "other"})))


def test_a_solution_keeps_the_order_of_its_right_side():
    y, f = dated_market(120, 6)
    fit, b = rc.factor_covariance(polars(y), f), pd.Series(np.arange(6.0), y.columns)
    expected = np.linalg.solve(fit.covariance, b)
    assert_allclose(fit.solve(xr.DataArray(b[::-1])), expected[::-1])
    assert_allclose(fit.solve(b[::-1])[y.columns], expected)


def test_what_has_no_labels_goes_by_position():
    y, f = dated_market(120, 6)
    fit, w = rc.factor_covariance(y, f), np.arange(12.0).reshape(2, 6)
    for plain in pl.DataFrame, xr.DataArray:
        assert_allclose(rc.factor_covariance(plain(y.to_numpy()), f).covariance, fit.covariance)
        assert_allclose(fit.risk(plain(w)), fit.risk(w))
    assert_allclose(rc.factor_covariance(polars(y).drop("date"), f).covariance, fit.covariance)


def test_a_default_index_goes_by_position_between_libraries():
    y, f = dated_market(120, 6)
    fit, w = rc.factor_covariance(y, f), pd.Series(np.arange(6.0))
    counted = xr.DataArray(y.reset_index(drop=True))
    for data in polars(y), counted, pl.from_pandas(pd.DataFrame(y.to_numpy())):
        assert_allclose(rc.factor_covariance(data, f).risk(w), fit.risk(w.to_numpy()))
    assert_allclose(fit.risk(xr.DataArray(w)), fit.risk(w.to_numpy()))


def test_resampled_rows_go_by_position(rng):
    rows = rng.integers(120, size=120)
    y, f = (table.iloc[rows] for table in dated_market(120, 6))
    expected = rc.factor_covariance(y.to_numpy(), f.to_numpy()).covariance
    assert_allclose(rc.factor_covariance(data_array(y), data_array(f)).covariance, expected)
    with pytest.raises(ValueError, match="duplicate dates"):
        rc.factor_covariance(data_array(y), data_array(f[::-1]))


def test_unlabelled_residuals_keep_the_order_of_the_rows():
    y, f = (table[::-1] for table in dated_market(60, 4))
    design = np.column_stack([np.ones(60), f])
    expected = y - design @ np.linalg.lstsq(design, y)[0]
    for data in data_array(y), polars(y), y.to_numpy():
        found = rc.regression_residuals(data, f, pilot="sample").residuals
        assert_allclose(found, expected, atol=1e-12)


def test_residuals_with_no_factors_are_the_centred_returns():
    y = dated_market(60, 4)[0].to_numpy()
    assert_allclose(rc.regression_residuals(y, None, pilot="sample").residuals, y - y.mean(axis=0))


def test_time_is_told_by_its_name_or_by_dates_beside_names():
    z = dated_market(60, 4)[0].to_numpy()
    expiries = {"expiry": pd.date_range("2030", periods=4)}
    for data in (
        xr.DataArray(z.T, dims=["asset", "time"]),
        xr.DataArray(z, expiries, ["k", "expiry"]),
    ):
        assert_allclose(rc.sample_cov(data), np.cov(z.T, ddof=0))


def test_a_matrix_is_matched_on_both_axes():
    cov = dated_market(60, 4)[0].cov()
    turned = pl.from_pandas(cov[::-1].reset_index())
    assert_allclose(rc.adaptive_threshold(turned, 0), cov)
    assert rc.relative_frobenius_norm(xr.DataArray(cov.iloc[::-1, ::-1]), cov) == pytest.approx(1)


def test_means_follow_the_axis_that_was_named():
    y, _ = dated_market(30, 4)
    assert_allclose(rc.huber_mean(polars(y), np.inf), y.mean())
    assert_allclose(rc.huber_mean(data_array(y), np.inf, axis=1), y.mean(axis=1))
    assert_allclose(rc.huber_mean(data_array(y).T, np.inf, axis=1), y.mean())


def test_tests_of_alpha_name_their_columns():
    y, f = dated_market(120, 6)
    found, expected = rc.factor_adjusted_test(polars(y), f), rc.factor_adjusted_test(y, f)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_columns_that_are_neither_labels_nor_numbers_are_named():
    table = polars(dated_market(30, 3)[0])
    for dates in table, FORMS["polars numbers"](dated_market(30, 3)[0]):
        with pytest.raises(ValueError, match="'date' repeats a date"):
            rc.huber_cov(dates.unpivot(index="date"))
    with pytest.raises(ValueError, match="'date', 'again'"):
        rc.huber_cov(table.with_columns(again=pl.col("date")))
    spoilt = table.drop("date").with_columns(odd=pl.Series(["n/a", *map(str, range(29))]))
    with pytest.raises(TypeError, match="'odd' holds text"):
        rc.huber_cov(spoilt)


def test_a_monthly_backtest_keeps_its_calendar_and_its_weights():
    y, f = (x.set_axis(pd.date_range("2000", periods=72, freq="ME")) for x in dated_market(72, 5))
    w = pd.DataFrame(np.eye(5)[:2], columns=y.columns)
    estimators = {"ours": rc.portfolio_covariance, "sample": lambda y, f: rc.sample_cov(y)}
    first = {"first": lambda fit, past: pl.DataFrame({y.columns[0]: [1.0]})}
    options = {"window": 60, "step": 6, "strategies": first}
    expected = rc.backtest(y, f, estimators, weights=w, **options)
    found = rc.backtest(
        polars(y), f, estimators, weights=pl.from_pandas(w.iloc[:, ::-1]), **options
    )
    assert_allclose(found.summary(), expected.summary())
    volatility = found.strategy_summary()["volatility"]
    assert_allclose(volatility, np.sqrt(12) * y.iloc[60:, 0].std(ddof=0), rtol=0.1)


@pytest.mark.parametrize("library", [sklearn, skfolio])
def test_adapters_keep_masks_and_labels(library):
    y, f = dated_market(120, 6)
    hidden = np.zeros(y.shape, dtype=bool)
    hidden[10:40, 2] = True
    masked = np.ma.array(np.where(hidden, 99, y), mask=hidden)
    expected = rc.factor_covariance(y.mask(hidden), f, nan_policy="pairwise").covariance
    model = library.RobustFactorCovariance(nan_policy="pairwise")
    assert_allclose(model.fit(masked, factors=f).covariance_, expected)
    for form in polars, data_array:
        assert_allclose(model.fit(form(y.mask(hidden)), factors=f[::-1]).covariance_, expected)
    with pytest.raises(ValueError, match="missing values"):
        library.RobustFactorCovariance().fit(masked)


@pytest.mark.parametrize("library", [sklearn, skfolio])
def test_scores_read_labels_and_masks(library):
    y = dated_market(60, 3)[0]
    model = library.RobustFactorCovariance(nan_policy="pairwise").fit(polars(y))
    expected = stats.multivariate_normal(model.location_, model.covariance_).logpdf(y)
    assert model.score(polars(y)) == pytest.approx(expected.mean())
    assert_allclose(model.mahalanobis(polars(y)), model.mahalanobis(y))
    with pytest.raises(ValueError, match="same order"):
        model.score(data_array(y.iloc[:, ::-1]))
    masked = np.ma.masked_equal(np.vstack([y, [99, 99, 99]]), 99)
    assert model.fit(y.to_numpy()).score(masked) == pytest.approx(expected.mean())


def test_a_masked_value_is_not_scored():
    y = dated_market(60, 3)[0].to_numpy()
    model = sklearn.RobustFactorCovariance(nan_policy="pairwise").fit(y)
    distance = model.mahalanobis(np.ma.array([[y[0, 0], 99, 99]], mask=[[0, 1, 1]]))
    assert_allclose(distance, (y[0, 0] - model.location_[0]) ** 2 / model.covariance_[0, 0])
