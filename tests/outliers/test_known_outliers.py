"""Tables whose outliers are known, and clean ones."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from tests.helpers import assert_same_cov, correlation, equicorrelated, stein_loss
from validation.outliers import designs
from validation.r_setup import require_r
from validation.real_samples import samples
from validation.samples import held_out_loss

pytestmark = pytest.mark.filterwarnings("ignore:.* of the rows are flagged")


@pytest.mark.parametrize("name", designs.CLASSICS)
def test_the_classic_tables(name):
    require_r("robustbase", "rrcov")
    z, known = designs.classic(name)
    rows = rc.find_outliers(z).rows
    assert rows[known].all()
    assert rows[~known].sum() <= 4


@pytest.mark.parametrize("name", ["hbk", "bushfire", "wood", "milk"])
def test_their_outliers_are_not_masked_in_the_fit(name):
    require_r("robustbase")
    z, known = designs.classic(name)
    fits = rc.find_outliers(z).fit, rc.tuned_covariance(z, prices=False)
    ours, tuned = (fit.mahalanobis(z)[known] > stats.chi2.ppf(0.975, z.shape[1]) for fit in fits)
    assert ours.all()
    assert not tuned.all()


@pytest.fixture(scope="module")
def seeds(pytestconfig):
    return range(20 if pytestconfig.getoption("--full") else 5)


@pytest.fixture(scope="module")
def clean_loss(seeds):
    fits = (rc.tuned_covariance(designs.spoiled_chain(seed).clean) for seed in seeds)
    return np.mean([stein_loss(fit.covariance, designs.chain()) for fit in fits])


@pytest.mark.parametrize(
    ("case", "most"), [("Clean", 1.2), *((case, 1.6) for case in list(designs.CHAINS)[2:6])]
)
def test_the_chain(case, most, seeds, clean_loss):
    drawn = [designs.spoiled_chain(seed, **designs.CHAINS[case]) for seed in seeds]
    found = [rc.find_outliers(each.values) for each in drawn]
    assert (
        np.mean([stein_loss(x.fit.covariance, designs.chain()) for x in found]) < most * clean_loss
    )
    values, clean, bad, moved = (np.concatenate(part) for part in zip(*drawn, strict=True))
    rows, cells, cleaned = (
        np.concatenate([getattr(x, name) for x in found]) for name in ("rows", "cells", "cleaned")
    )
    assert rows[moved].all()
    assert cells[bad].sum() >= 0.95 * bad.sum()
    assert cells[~bad & ~moved[:, None]].mean() < 0.01
    assert (cleaned[~cells] == values[~cells]).all()
    # A cell's deviation is 0.32 given both neighbours, and 0.44 given one.
    mended = bad & cells & ~moved[:, None]
    assert ((cleaned - clean)[mended] ** 2).sum() <= 0.42**2 * mended.sum()


def test_five_percent_of_moved_cells_cost_little_on_real_samples():
    for name, z in samples().items():
        clean = held_out_loss(lambda x: rc.tuned_covariance(x).covariance, z, 3)
        ours = designs.with_moved_cells(lambda x: rc.find_outliers(x).fit.covariance)
        assert held_out_loss(ours, z, 3) < clean + 0.25, name


def test_a_cluster_that_makes_the_wrapped_pilot_see_a_correlation(rng):
    z = rng.standard_normal((200, 5))
    z[:30] = 0.3 * z[:30] + 4
    found, pairs = rc.find_outliers(z), np.triu_indices(5, 1)
    assert correlation(rc.wrapped_cov(z))[pairs].mean() > 0.5
    assert found.rows[:30].all()
    assert np.abs(found.fit.correlation[pairs]).max() < 0.2


@pytest.mark.parametrize("shape", [(200, 10), (40, 400)])
@pytest.mark.parametrize("kind", ["moved", "copies", "with gaps", "among bad cells"])
def test_a_quarter_of_bad_rows(rng, shape, kind):
    z, bad = equicorrelated(rng, *shape, 0.5), np.arange(shape[0]) % 4 == 0
    z[bad] += 2 * (-1) ** np.arange(shape[1])
    if kind == "copies":
        z[bad] = z[0]
    if kind in ("with gaps", "among bad cells"):
        z[rng.random(shape) < 0.05] = np.nan if kind == "with gaps" else 50
    found = rc.find_outliers(z)
    assert found.rows[bad].mean() > 0.95
    assert found.rows[~bad & ~(z == 50).any(axis=1)].sum() <= 0.05 * len(z)
    alternating = (-1.0) ** np.arange(shape[1]) / np.sqrt(shape[1])
    assert 0.3 < alternating @ found.fit.covariance @ alternating < 0.8  # 0.5 if they are out


@pytest.mark.parametrize(
    ("n", "p", "missing"), [(25, 4, 0), (200, 20, 0), (80, 10, 0.3), (3000, 3, 0), (60, 150, 0)]
)
def test_the_level_on_clean_normal_rows(rng, n, p, missing):
    laws = [*designs.NORMAL_LAWS.values()] * -(-500 // n)
    found = [
        rc.find_outliers(np.where(rng.random((n, p)) < missing, np.nan, law(rng, n, p)))
        for law in laws
    ]
    pvalues = np.concatenate([each.pvalue for each in found])
    assert 0.003 < (pvalues < 0.01).mean() < 0.02
    assert 0.07 < (pvalues < 0.1).mean() < 0.13
    assert 0.001 < np.mean([each.cells.mean() for each in found]) < 0.006


def test_on_many_clean_rows_the_fit_is_the_sample_covariance(rng):
    z = equicorrelated(rng, 20_000, 4, 0.5)
    assert_same_cov(rc.find_outliers(z).fit.covariance, np.cov(z.T), 0.005)
