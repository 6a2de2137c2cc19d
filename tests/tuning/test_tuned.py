"""The tuned estimator: against peers, known truths and a loss written by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import datasets
from sklearn.covariance import LedoitWolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

import robcovstat as rc
from robcovstat.cli import main
from robcovstat.interop.sklearn import RobustFactorCovariance, TunedCovariance
from tests.helpers import AWKWARD, assert_same_cov, dated_market, least_eigenvalue
from validation import data
from validation.samples import held_out_loss
from validation.tuned import PEERS, TRUTHS, draw, error


def tuned(z, **options):
    return rc.tuned_covariance(z, **options).covariance


@pytest.mark.parametrize(
    ("name", "lead"),
    [("wine", -0.01), ("breast_cancer", -0.01), ("genes", 0.04), ("spectra", 0.04)],
)
def test_it_predicts_real_rows_as_well_as_the_best_peer(request, name, lead):
    if name in ("genes", "spectra"):
        table = getattr(data, name)(request.getfixturevalue("data_folder")).to_numpy()
    else:
        table = getattr(datasets, f"load_{name}")().data
    table = table[:, :: -(-table.shape[1] // 210)]
    assert held_out_loss(tuned, table) < min(held_out_loss(x, table) for x in PEERS.values()) - lead


@pytest.mark.parametrize("df", [np.inf, 3])
@pytest.mark.parametrize("design", TRUTHS)
def test_it_is_near_the_best_peer_on_every_design(rng, design, df):
    truth = TRUTHS[design](80)
    samples = [draw(truth, 120, df, rng) for _ in range(5)]
    ours, *theirs = (
        np.mean([error(f(z), truth) for z in samples]) for f in (tuned, *PEERS.values())
    )
    assert ours < 1.1 * min(theirs)


@pytest.mark.parametrize(
    "spoil", [lambda z: 20 * z, lambda z: z + 10, lambda z: 10 * z[:, ::-1] ** 3]
)
@pytest.mark.parametrize("design", ["AR(1)", "strong factors"])
def test_five_wild_rows_cost_little(rng, design, spoil):
    truth, ratios = TRUTHS[design](60), []
    for _ in range(4):
        z = draw(truth, 200, np.inf, rng)
        ratios.append(
            error(tuned(np.vstack([spoil(z[:5]), z[5:]])), truth) / error(tuned(z), truth)
        )
    assert np.mean(ratios) < 1.15


@pytest.mark.parametrize("design", ["AR(1)", "strong factors"])
def test_gaps_cost_little_more_than_their_cells(rng, design):
    truth = TRUTHS[design](30)
    z = draw(truth, 200, 6, rng)
    gapped = np.where(rng.random(z.shape) < 0.15, np.nan, z)
    assert error(tuned(gapped, nan_policy="pairwise"), truth) < 1.4 * error(tuned(z), truth)
    with pytest.raises(ValueError, match="missing values"):
        tuned(gapped)


def test_order_origin_unit_and_threads_have_no_say(rng):
    z = draw(TRUTHS["block"](20), 90, 5, rng)
    rows, columns, unit = rng.permutation(90), rng.permutation(20), rng.lognormal(0, 5, 20)
    moved = tuned(((z + 7) * unit)[np.ix_(rows, columns)], n_jobs=1)
    assert_same_cov(moved, (tuned(z) * np.outer(unit, unit))[np.ix_(columns, columns)], 1e-4)


def test_your_own_candidates_are_mixed_and_failures_named(rng):
    z = draw(TRUTHS["AR(1)"](12), 40, np.inf, rng)
    candidates = {
        "sample": lambda y, f: np.cov(y.T),
        "diagonal": lambda y: np.diag(y.var(axis=0)),
        "Ledoit-Wolf": LedoitWolf(),
        "ours": rc.factor_covariance,
        "broken": lambda y, f: 1 / (len(y) - 32) * np.eye(12),
        "indefinite": lambda y, f: 2 * np.eye(12) - 0.5,
    }
    with pytest.warns(UserWarning, match="the candidate '(broken|indefinite)' was left out"):
        fit = rc.tuned_covariance(z, candidates=candidates)
    assert list(fit.mixture["cause"].dropna().index) == ["broken", "indefinite"]
    parts = (
        np.cov(z.T),
        np.diag(z.var(axis=0)),
        LedoitWolf().fit(z).covariance_,
        rc.factor_covariance(z).covariance,
    )
    assert_same_cov(fit.covariance, np.tensordot(fit.mixture["weight"][:4], parts, 1), 1e-9)
    assert fit.mixture["weight"].sum() == pytest.approx(1)
    with pytest.raises(ValueError, match="Every candidate failed"):
        rc.tuned_covariance(z, candidates={"indefinite": candidates["indefinite"]})


def test_a_candidate_from_r(r, rng):
    z = draw(TRUTHS["AR(1)"](4), 60, 4, rng)
    assert_same_cov(tuned(z, candidates={"R": "stats::cov"}), np.cov(z.T))


def test_folds_of_dated_rows_are_contiguous():
    y, seen = dated_market(100, 4)[0], []

    def spy(rows, factors):
        seen.append(np.flatnonzero(~y.index.isin(rows.index)))
        return rows.cov()

    rc.tuned_covariance(y.sample(frac=1, random_state=0), candidates={"spy": spy})
    assert_allclose(seen[:5], np.arange(100).reshape(5, 20))


def test_observed_factors_keep_their_names_and_the_mixture_is_stored(tmp_path):
    y, f = dated_market()
    fit = rc.tuned_covariance(y, f)
    assert_allclose(fit.loadings[list(f)], rc.factor_covariance(y, f).loadings)
    assert "Fan, Wang and Zhong" in fit.mixture.index
    assert fit.mixture["weight"].idxmax() in fit.summary()
    fit.save(tmp_path / "fit.npz")
    for again in rc.load_fit(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)):
        pd.testing.assert_frame_equal(again.mixture, fit.mixture)
    assert rc.factor_covariance(y, f).mixture is None


@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_tables(case, observed):
    y, f = AWKWARD[case](*dated_market(160, 30))
    if len(y) < 16 and observed:
        with pytest.raises(ValueError, match="too few rows"):
            rc.tuned_covariance(y, f)
        return
    fit = rc.tuned_covariance(y, f if observed else None)
    assert least_eigenvalue(np.asarray(fit.covariance)) > 0
    assert_allclose(
        np.asarray(fit.covariance) @ np.asarray(fit.precision), np.eye(len(fit.assets)), atol=1e-4
    )


def test_many_columns_keep_their_sparse_links(rng):
    z = rng.standard_normal((80, 700))
    z[:, 1::2] += z[:, ::2]
    order = rng.permutation(700)
    back = np.argsort(order)
    found = rc.tuned_covariance(z[:, order]).correlation[back[::2], back[1::2]]
    assert found.mean() > 0.7 * np.sqrt(0.5)


def test_the_command(tmp_path, capsys):
    y = dated_market()[0]
    y.to_csv(tmp_path / "y.csv")
    line = ["estimate", str(tmp_path / "y.csv"), "--tuned", "--out", str(tmp_path / "fit.npz")]
    assert main([*line, "--progress"]) == 0
    assert_same_cov(rc.load_fit(tmp_path / "fit.npz").covariance, tuned(y), 1e-6)
    assert "Tuning" in capsys.readouterr().err
    assert main([*line, "--tau", "0.2"]) == 1


@pytest.mark.parametrize("kind", [RobustFactorCovariance, TunedCovariance])
def test_scikit_learns_habits(kind):
    x, y = datasets.load_digits(n_class=4, return_X_y=True)
    classifier = LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=kind())
    assert cross_val_score(classifier, x, y, cv=2).mean() > 0.9
    ours, theirs = kind().fit(x[:, 2:7]), LedoitWolf().fit(x[:, 2:7])
    theirs.covariance_, theirs.precision_, theirs.location_ = (
        ours.covariance_,
        ours.precision_,
        ours.location_,
    )
    assert ours.score(X_test=x[:, 2:7]) == pytest.approx(theirs.score(x[:, 2:7]))
    for options in {}, {"norm": "spectral", "scaling": False, "squared": False}:
        assert ours.error_norm(np.eye(5), **options) == pytest.approx(
            theirs.error_norm(np.eye(5), **options)
        )
    assert not kind().fit(x).covariance_[0].any()
