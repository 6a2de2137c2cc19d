"""`repairs=False` is the stages composed, and `.repairs` lists every departure from that."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import robcovstat as rc
from robcovstat.cli import main
from robcovstat.interop.sklearn import RobustFactorCovariance
from tests.helpers import AWKWARD, PILOTS, assert_same_cov, dated_market
from validation import data


def by_hand(y, f, pilot="huber"):
    parts = rc.schur_residual(PILOTS[pilot](y.join(f)), f.shape[1])
    tau = 2 * np.sqrt(np.log(y.shape[1]) / len(y))
    return parts.low_rank + rc.adaptive_threshold(parts.residual, tau)


@pytest.mark.parametrize("pilot", ["huber", "kendall"])
@pytest.mark.parametrize("panel", ["sp500", "ftse", "funds"])
def test_every_real_year_is_the_stages_composed(data_folder, panel, pilot):
    returns = data.funds(data_folder)
    y, f = (
        (returns.drop(columns="SPY"), returns[["SPY"]])
        if panel == "funds"
        else getattr(data, panel)(data_folder)
    )
    for end in range(252, len(y) + 1, 252):
        window = y[end - 252 : end], f[end - 252 : end]
        fit = rc.factor_covariance(*window, pilot=pilot, repairs=False)
        assert_same_cov(fit.covariance, by_hand(*window, pilot))
        assert fit.repairs.empty


@pytest.mark.parametrize("pilot", PILOTS)
def test_twins_wrong_prices_and_an_indefinite_result_are_left_alone(pilot):
    y, f = dated_market()
    y["twin"] = y["A0"]
    y.iloc[50:52, 3] = 9, -0.9
    fit = rc.factor_covariance(y, f, pilot=pilot, repairs=False)
    assert_same_cov(fit.covariance, by_hand(y, f, pilot))
    raw = rc.factor_covariance(*dated_market(40, 80), tau=0.05, rule="hard", repairs=False)
    assert raw.tau == 0.05
    assert "not assured" in raw.summary()


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(40, 200),
    p=st.integers(4, 30),
    df=st.sampled_from([3, 5, np.inf]),
    pilot=st.sampled_from(list(PILOTS)),
    case=st.sampled_from([None, None, None, "twins", "index fund", "close factors", "thin"]),
    options=st.sampled_from(
        [
            {},
            {},
            {"rule": "hard"},
            {"n_latent": 1},
            {"tau": "cv"},
            {"halflife": 20},
        ]
    ),
)
def test_a_fit_differs_from_the_three_steps_only_if_it_lists_a_repair(
    seed, n, p, df, pilot, case, options
):
    panel = dated_market(n, p, df, seed)
    panel = panel if case is None else AWKWARD[case](*panel)
    fit = rc.factor_covariance(*panel, pilot=pilot, **options)
    assume(fit.repairs.empty)  # Hypothesis fails the test if too few cases get past this
    plain = rc.factor_covariance(*panel, pilot=pilot, repairs=False, **options)
    assert_same_cov(fit.covariance, plain.covariance)


def test_ordinary_data_needs_no_repair():
    assert rc.portfolio_covariance(*dated_market(252, 30)).repairs.empty


def test_each_repair_names_its_column_and_is_stored(tmp_path):
    y, f = AWKWARD["index fund"](*dated_market(252, 30))
    y["twin"] = y["A0"]
    y.iloc[50:52, 3] = 9, -0.9
    y.iloc[:-30, 4] = np.nan
    f.iloc[100:102, 0] = 0.25, -0.2
    names = "nearly explained", "twins", "wrong price", "short history", "definiteness"
    fit = rc.factor_covariance(y, f, nan_policy="pairwise", repairs=names)
    assert set(zip(fit.repairs["column"], fit.repairs["repair"], strict=True)) == {
        ("fund", "nearly explained"), ("A0", "twins"), ("twin", "twins"), ("A3", "wrong price"),
        ("A4", "short history"), ("MKT", "wrong price"),
    }  # fmt: skip
    assert f"{y.index[50]:%F}: 9 became" in fit.repairs.set_index("column").loc["A3", "detail"]
    fit.save(tmp_path / "fit.npz")
    for again in rc.load_fit(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)):
        pd.testing.assert_frame_equal(again.repairs, fit.repairs)


def test_a_raised_tau_is_a_repair_of_no_column():
    with pytest.warns(UserWarning, match="tau was raised"):
        fit = rc.factor_covariance(*dated_market(40, 80), rule="hard", tau=0.05)
    assert fit.repairs.query("repair == 'definiteness'")["column"].tolist() == [None]


def test_the_paper_has_no_answer_where_the_pilot_leaves_a_negative_variance():
    y, f = dated_market()

    def deflated(z):
        return np.cov(z.T) - 0.01 * np.diag(np.var(z, axis=0))

    with pytest.raises(ValueError, match=r"'fund'.*repairs=False"):
        rc.factor_covariance(y.assign(fund=f["MKT"]), f, pilot=deflated, repairs=False)


def test_the_command_and_the_adapter(tmp_path):
    y, f = AWKWARD["twins"](*dated_market())
    y.to_csv(returns := tmp_path / "y.csv")
    f.to_csv(factors := tmp_path / "f.csv")
    out = tmp_path / "fit.npz"
    main(["estimate", str(returns), "--factors", str(factors), "--no-repairs", "--out", str(out)])
    assert_same_cov(rc.load_fit(out).covariance, by_hand(y, f), 1e-8)
    model = RobustFactorCovariance(repairs=False).fit(y, factors=f)
    assert_same_cov(model.covariance_, by_hand(y, f))
