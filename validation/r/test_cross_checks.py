"""The same quantities computed here and in R."""

from pathlib import Path

import numpy as np
import pytest

import robcovstat as rc
from robcovstat.inference._pooling import moderated
from robcovstat.interop.r import from_r, to_r
from tests.helpers import block_correlation

ROUNDING = 1e-12, "rounding alone"
ITERATION = 1e-9, "R iterates to 1e-12 of the scale, and converges linearly"


@pytest.fixture
def panels(rng):
    """Clean, tied, wide and daily-return-sized data. The last three columns are the factors."""

    def draw(n, p):
        residual = 5 * block_correlation(p, 2, 0.6)
        market = rc.simulate_factor_model(n, p, df=4, residual_cov=residual, rng=rng)
        return np.hstack([market.returns, market.factors])

    return [draw(200, 8), (2 * draw(200, 8)).round(), draw(25, 30), draw(252, 8) / 200]


@pytest.fixture
def agree(tables):
    def agree(ours, theirs, pairs, tolerance):
        worst = max(np.abs(a - b).max() / np.abs(b).max() for a, b in pairs)
        bound, reason = tolerance
        tables["r-checks"].append(
            {"Ours": ours, "R's": theirs, "Largest difference": f"{worst:.1e}"}
            | {"Tolerance": f"{bound:g}", "Reason": reason}
        )
        assert worst < bound

    return agree


def in_r(r, source, *arguments):
    return np.asarray(from_r(r(source)(*map(to_r, arguments))))


# hubers stops silently after 30 iterations, which is enough only where few points are clipped.
LOCATIONS = {
    "robustbase::huberM": ("robustbase::huberM(x, k = 1, s = alpha, tol = 1e-12)$mu", 0.5),
    "MASS::hubers": ("MASS::hubers(x, k = 1, s = alpha, tol = 1e-12)$mu", 4),
}


@pytest.mark.parametrize("peer", LOCATIONS)
def test_huber(r, agree, panels, peer):
    call, width = LOCATIONS[peer]
    means = f"function(z, alpha) apply(z, 2, function(x) {call})"
    entries = (
        "function(z, alphas) outer(1:ncol(z), 1:ncol(z), Vectorize(function(i, j) "
        f"{{x <- z[, i] * z[, j]; alpha <- alphas[i, j]; {call}}}))"
    )
    pairs = [(z, width * z.std()) for z in panels]
    pairs = [(rc.huber_mean(z, alpha), in_r(r, means, z, alpha)) for z, alpha in pairs]
    agree("`huber_mean`", f"`{peer}`", pairs, ITERATION)
    pairs = [(z, width * np.outer(z.std(axis=0), z.std(axis=0))) for z in panels]
    pairs = [(rc.huber_cov(z, a, center=False), in_r(r, entries, z, a)) for z, a in pairs]
    agree("`huber_cov`", f"`{peer}`", pairs, ITERATION)


def lm_parts(z):
    parts = rc.schur_residual(rc.sample_cov(z), 3)
    return np.hstack([parts.loadings, parts.residual])


LM = """{
  factors <- ncol(z) - 2:0
  fit <- lm(z[, -factors] ~ z[, factors])
  cbind(t(coef(fit)[-1, ]), crossprod(resid(fit)) / nrow(z))
}"""
EXACT = {
    "stats::cor": ("kendall_tau", rc.kendall_tau, "cor(z, method = 'kendall')"),
    "pcaPP::cor.fk": ("kendall_tau", rc.kendall_tau, "pcaPP::cor.fk(z)"),
    "stats::cov.wt": ("sample_cov", rc.sample_cov, "cov.wt(z, method = 'ML')$cov"),
    "stats::lm": ("schur_residual", lm_parts, LM),
}


@pytest.mark.parametrize("peer", EXACT)
def test_closed_forms(r, agree, panels, peer):
    name, ours, call = EXACT[peer]
    pairs = [(ours(z), in_r(r, f"function(z) {call}", z)) for z in panels]
    agree(f"`{name}`", f"`{peer}`", pairs, ROUNDING)


def test_frobenius_projection(r, agree, panels):
    near = "function(a) Matrix::nearPD(a, do2eigen = FALSE, eig.tol = 1e-15, conv.tol = 1e-13)$mat"
    matrices = [rc.huber_cov(z) for z in panels]
    matrices = [a - np.median(np.linalg.eigvalsh(a)) * np.eye(len(a)) for a in matrices]
    pairs = [(rc.nearest_psd(a, norm="frobenius"), in_r(r, near, a)) for a in matrices]
    agree('`nearest_psd(norm="frobenius")`', "`Matrix::nearPD`", pairs, ROUNDING)


def test_whole_estimator(r, agree, panels):
    source = Path(__file__).with_name("paper.R").read_text()
    pairs = [
        (rc.factor_covariance(y, f, repairs=False).covariance, in_r(r, source, y, f))
        for y, f in (np.hsplit(z, [-3]) for z in panels)
    ]
    agree("`factor_covariance`", "the paper, in base R", pairs, (1e-10, "nested root finding"))


@pytest.mark.parametrize("rule", ["soft", "hard", "scad"])
def test_stored_poet(agree, reference, rule):
    y = reference("input")
    n, p = y.shape
    parts = rc.latent_residual(rc.sample_cov(y), 2, basis="covariance")
    u = (y - y.mean(axis=0)) @ (np.eye(p) - parts.loadings @ np.linalg.pinv(parts.loadings))
    scale = (u[:, :, None] * u[:, None]).std(axis=0, ddof=1)
    tau = 0.5 * (p**-0.5 + np.sqrt(np.log(p) / n))
    residual = rc.adaptive_threshold(parts.residual, tau, rule=rule, scale=scale)
    pairs = [(parts.low_rank + residual, reference(f"poet_{rule}"))]
    agree(f"{rule} thresholding", "`POET::POET`, stored", pairs, (1e-11, "13 digits are stored"))


@pytest.mark.parametrize("prior", [4, 30, np.inf])
def test_moderated_variances_are_limmas(r, rng, prior):
    """The last are all but equal, so that the prior's degrees of freedom are infinite."""
    squeezed = r("function(v) with(limma::squeezeVar(v, 10), c(min(df.prior, 1e9), var.post))")
    variances = rng.uniform(0.9, 1.1, 500) if prior == np.inf else rng.f(10, prior, 500)
    df, *expected = from_r(squeezed(to_r(variances)))
    found, total = moderated(variances[None], np.full(500, 10.0))
    np.testing.assert_allclose(found[0], expected, rtol=1e-5)
    np.testing.assert_allclose(total, min(10 + df, 5000), rtol=1e-5)
