"""What the stages do when an argument is left out, and which values they refuse."""

import numpy as np
import pytest
from scipy import optimize

import robcovstat as rc
from tests.helpers import PILOTS


def test_catonis_default_alpha_is_hubers_over_root_two(rng):
    x = rng.lognormal(size=200)
    squares = (x - rc.huber_mean(x)) ** 2
    alpha = optimize.brentq(lambda a: np.minimum(squares / a**2, 1).sum() - np.log(200), 0.1, 100)
    assert rc.catoni_mean(x) == pytest.approx(rc.catoni_mean(x, alpha / np.sqrt(2)))


@pytest.mark.parametrize(
    "function",
    [
        *PILOTS.values(),
        rc.kendall_tau,
        rc.kendall_corr,
        lambda z: rc.nearest_psd(z[:4] + z[:4].T),
        lambda z: rc.psd_projection(z[:4] + z[:4].T),
        lambda z: rc.regression_residuals(z[:, 1:], z[:, 0]),
    ],
)
def test_no_progress_bar_unless_asked_for(rng, capsys, function):
    function(rng.standard_normal((50, 4)))
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("scale", [-0.5, [[1, -0.5], [-0.5, 1]]])
def test_a_negative_scale_is_refused(scale):
    with pytest.raises(ValueError, match="scale"):
        rc.adaptive_threshold(np.eye(2), 0.1, scale=scale)


def test_the_mean_test_is_two_sided_about_zero(rng):
    x = rng.normal(0.2, 1, 50)
    assert rc.huber_mean_test(x).pvalue == rc.huber_mean_test(x, 0, alternative="two-sided").pvalue


@pytest.mark.parametrize(("n", "v"), [(1, 0), (252, 0.01), (10_000, 30)])
def test_huber_alpha_takes_any_size_and_scale(n, v):
    assert rc.huber_alpha(n, v, np.exp(-4)) == pytest.approx(v * np.sqrt(n) / 2)
