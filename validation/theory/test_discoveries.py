"""The false discovery rate and the power of `factor_adjusted_test`."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import Outcome
from validation.theory.laws import HEAVY, standardised

LAWS = {"Gaussian": stats.norm(), **HEAVY}
CRASHING = "Gaussian, skewed, crashing"


def crashing(shape, rng):
    """Monthly returns in % with a mean of 0: noise of 1, and a loss of 25 with chance 0.025."""
    return rng.standard_normal(shape) - 25 * ((rng.random(shape) < 0.025) - 0.025)


@dataclass(frozen=True)
class Setting:
    law: str
    n: int = 120
    p: int = 300
    alpha: float = 0.4  # of the first tenth of the columns
    factor_mean: float = 0.0
    latent: bool = False
    alternative: str = "two-sided"

    def draw(self, rng):
        factors, shape = rng.standard_normal((self.n, 3)), (self.n, self.p)
        if self.law == "elliptical t(3)":
            size = rng.chisquare(3, (self.n, 1)) ** -0.5
            factors, noise = factors * size, rng.standard_normal(shape) * size
        elif self.law == "mixed":
            part = (self.n, self.p // len(LAWS))
            noise = np.hstack([standardised(law, part, rng) for law in LAWS.values()])
            noise = rng.permutation(noise, axis=1) * rng.choice([-1, 1], self.p)
        elif self.law == CRASHING:
            noise = rng.standard_normal(shape)
            noise[:, 1::2] = standardised(LAWS["lognormal(1)"], (self.n, self.p // 2), rng)
            noise[:, ::10] = crashing((self.n, self.p // 10), rng)
        else:
            noise = standardised(LAWS[self.law], shape, rng)
        factors += self.factor_mean
        alphas = self.alpha * (np.arange(self.p) < self.p // 10)
        loadings = rng.standard_normal((self.p, 3)) + np.array([1, 0, 0])
        return alphas + factors @ loadings.T + noise, factors, alphas != 0


def ours(returns, factors, setting):
    given = None if setting.latent else factors
    return rc.factor_adjusted_test(returns, given, alternative=setting.alternative).rejected


def intercepts(returns, factors):
    """Least squares: the alphas, their t statistics, and the degrees of freedom."""
    design = np.column_stack([np.ones(len(returns)), factors])
    inverse, df = np.linalg.inv(design.T @ design), len(design) - design.shape[1]
    coefficients = inverse @ design.T @ returns
    variance = ((returns - design @ coefficients) ** 2).sum(axis=0) / df
    return coefficients[0], coefficients[0] / np.sqrt(variance * inverse[0, 0]), df


def least_squares(returns, factors, setting, inflation=1.0):
    _, t, df = intercepts(returns, factors)
    t = inflation * t
    pvalues = {"two-sided": 2 * stats.t.sf(np.abs(t), df), "less": stats.t.cdf(t, df)}
    return stats.false_discovery_control(pvalues[setting.alternative]) <= 0.05


def half_the_variance(returns, factors, setting):
    return least_squares(returns, factors, setting, inflation=2**0.5)


def no_factors(returns, factors, setting):
    return least_squares(returns, factors[:, :0], setting)


def scored(rejected, real):
    false, true = rejected[~real].sum(), rejected[real].sum()
    return [false / max(false + true, 1), true / max(real.sum(), 1)]


def study(setting, runs, rng):
    """For each method, every run's share of false rejections, and of alphas found."""
    shares = {method: [] for method in (ours, least_squares, half_the_variance, no_factors)}
    for _ in range(runs):
        returns, factors, real = setting.draw(rng)
        for method, found in shares.items():
            found.append(scored(method(returns, factors, setting), real))
    return {method: np.transpose(found) for method, found in shares.items()}


def mean_within(values, bound, side):
    pvalue = stats.ttest_1samp(
        values, bound, alternative="greater" if side == "≤" else "less"
    ).pvalue
    statistic = f"{values.mean():.3f} ± {stats.sem(values):.3f}"
    return Outcome(f"t, mean {side} {bound:g}", statistic, pvalue)


def table_row(name, law, own, peer):
    row = {"Setting": name, "Noise": law}
    for prefix, (false, found) in ("", own), ("Peer's ", peer):
        row[f"{prefix}FDR"] = f"{false.mean():.3f} ± {stats.sem(false):.3f}"
        row[f"{prefix}power".capitalize()] = f"{found.mean():.2f}" if own[1].any() else ""
    return row


MOST_FALSE = {"Gaussian": 0.06, "t(3)": 0.06, "lognormal(1)": 0.1}
# Least squares has about 0.91 on t(3) noise.
LEAST_POWER = {"Gaussian": 0.9, "t(3)": 0.95, "lognormal(1)": 0.9}
CLAIMS = [
    *(("observed factors", Setting(law), most) for law, most in MOST_FALSE.items()),
    *(
        ("factors of mean 0.1", Setting(law, factor_mean=0.1), most)
        for law, most in MOST_FALSE.items()
    ),
    *(("latent factors", Setting(law, latent=True), 0.075) for law in ("Gaussian", "t(3)")),
]


@pytest.mark.parametrize(
    ("name", "setting", "most"), CLAIMS, ids=[f"{n}, {s.law}" for n, s, _ in CLAIMS]
)
def test_false_discoveries_and_power(judge, tables, rng, full, name, setting, most):
    shares = study(setting, 240 if full else 40, rng)
    tables["discoveries"].append(table_row(name, setting.law, shares[ours], shares[least_squares]))
    where = f"{name}, {setting.law}"
    right, wrong = (mean_within(shares[m][0], most, "≤") for m in (ours, half_the_variance))
    judge(f"`factor_adjusted_test`, FDR at 5%, {where}", right, "half the variance", wrong)
    least = LEAST_POWER[setting.law]
    right, wrong = (mean_within(shares[m][1], least, "≥") for m in (ours, no_factors))
    judge(f"`factor_adjusted_test`, power, {where}", right, "t-tests without factors", wrong)


OTHERS = [
    ("factors of mean 0.5, alphas of 0.6", Setting("t(3)", factor_mean=0.5, alpha=0.6)),
    ("observed factors", Setting("elliptical t(3)")),
    ("observed factors", Setting("χ²(1)")),
    ("five laws, either sign", Setting("mixed")),
    ("a tenth of the columns crash", Setting(CRASHING)),
    ("alphas of −0.4", Setting("lognormal(1)", alpha=-0.4)),
    ("alphas of −0.4, one-sided", Setting("lognormal(1)", alpha=-0.4, alternative="less")),
    ("no alphas", Setting("Gaussian", alpha=0)),
    ("no alphas", Setting("lognormal(1)", alpha=0)),
    ("30 columns", Setting("lognormal(1)", p=30)),
    ("40 rows, alphas of 0.7", Setting("lognormal(1)", n=40, alpha=0.7)),
]


@pytest.mark.parametrize(("name", "setting"), OTHERS, ids=[f"{n}, {s.law}" for n, s in OTHERS])
def test_other_settings_stay_within_twice_the_rate(tables, rng, full, name, setting):
    shares = study(setting, 100 if full else 15, rng)
    tables["discoveries"].append(table_row(name, setting.law, shares[ours], shares[least_squares]))
    false = shares[ours][0]
    assert false.mean() <= 0.1 + 4 * stats.sem(false)


@pytest.mark.parametrize("latent", [False, True], ids=["observed", "latent"])
@pytest.mark.parametrize("crashers", [100, 10])
def test_funds_that_crash_have_no_alpha(tables, rng, full, crashers, latent):
    runs = []
    for _ in range((6000 if full else 1500) // crashers):
        market, noise = 0.5 + 4 * rng.standard_normal((120, 1)), rng.standard_normal((120, 100))
        noise[:, :crashers] = crashing((120, crashers), rng)
        returns = market * rng.uniform(0.5, 1.5, 100) + noise
        result = rc.factor_adjusted_test(returns, None if latent else market)
        alphas, t, df = intercepts(returns, market)
        found = result.pvalue < 0.05, np.abs(t) > stats.t.isf(0.025, df)
        runs.append(np.array([*found, 12 * result.estimate, 12 * alphas])[:, :crashers].mean(1))
    (size, peer_size, bias, peer_bias), error = np.mean(runs, axis=0), stats.sem(runs)[2]
    tables["crashes"].append(
        {
            "Funds that crash": f"{crashers} of 100",
            "Market": "latent" if latent else "observed",
            "Size": f"{size:.1%}",
            "Bias, % a year": f"{bias:.2f} ± {error:.2f}",
            "Peer's size": f"{peer_size:.1%}",
            "Peer's bias": f"{peer_bias:.2f}",
        }
    )
    assert size <= peer_size + 0.02
    assert abs(bias - peer_bias) < 0.5  # least squares has none, and shares the sampling error


@dataclass(frozen=True)
class TwoGroups:
    law: str
    sizes: tuple[int, int] = 50, 50
    share: float = 0.1  # of the columns, whose mean is higher by 1 in the second group
    first_sd: float = 1.0
    loading_mean: float = 0.0
    batch: str | None = None  # "given" or "hidden"; it holds 15% of one group and 85% of the other
    shuffled: bool = False
    p: int = 1000

    def draw(self, rng):
        groups, n = np.repeat([0, 1], self.sizes), sum(self.sizes)
        real, loadings = np.arange(self.p) < self.share * self.p, rng.standard_normal((3, self.p))
        y = standardised(LAWS[self.law], (n, self.p), rng)
        y[groups == 0] *= self.first_sd
        y += rng.standard_normal((n, 3)) @ (loadings + self.loading_mean) + np.outer(groups, real)
        batch = rng.random(n) < np.where(groups, 0.85, 0.15)
        if self.batch:
            y += np.outer(batch, rng.standard_normal(self.p))
        if self.shuffled:
            groups, real = rng.permutation(groups), np.zeros(self.p, dtype=bool)
        return y, groups, batch if self.batch == "given" else None, real


def beside_welch(setting, runs, rng):
    """For this test and for Welch's, every run's share of false rejections and of differences."""
    shares = []
    for _ in range(runs):
        y, groups, batch, real = setting.draw(rng)
        result = rc.factor_adjusted_test(y, groups=groups, covariates=batch)
        welch = stats.ttest_ind(y[groups == 1], y[groups == 0], equal_var=False).pvalue
        peer = stats.false_discovery_control(welch) <= 0.05
        shares.append([scored(result.rejected, real), scored(peer, real)])
    return np.transpose(shares, (1, 2, 0))


SIZES = [
    (f"{a} and {b}", TwoGroups(law, (a, b)))
    for a, b in ((50, 50), (20, 80))
    for law in ("t(3)", "lognormal(1)")
]
GROUPS = [
    *SIZES,
    ("20 and 80, the 20 twice as noisy", TwoGroups("lognormal(1)", (20, 80), first_sd=2)),
    ("80 and 20, the 80 twice as noisy", TwoGroups("lognormal(1)", (80, 20), first_sd=2)),
    ("a fifth differ, loadings of mean 1", TwoGroups("t(3)", share=0.2, loading_mean=1)),
    ("a confounded batch, given", TwoGroups("t(3)", batch="given")),
    ("a confounded batch, hidden", TwoGroups("t(3)", batch="hidden")),
    ("15 and 15, hidden batch, a fifth differ", TwoGroups("t(3)", (15, 15), 0.2, batch="hidden")),
]


@pytest.mark.parametrize(("name", "setting"), GROUPS, ids=[f"{n}, {s.law}" for n, s in GROUPS])
def test_two_groups(tables, rng, full, name, setting):
    own, welch = beside_welch(setting, 40 if full else 6, rng)
    tables["two-groups"].append(table_row(name, setting.law, own, welch))
    # Among few rows a batch now and then all but equals the groups, and no test can find it.
    few = sum(setting.sizes) < 100
    assert own[0].mean() <= 0.07 + (0 if full and not few else 3 * stats.sem(own[0]))
    if not setting.batch and setting.first_sd == 1:  # elsewhere Welch's test can lose its level
        assert own[1].mean() > welch[1].mean()


@pytest.mark.parametrize(("name", "setting"), SIZES, ids=[f"{n}, {s.law}" for n, s in SIZES])
def test_shuffled_labels(tables, rng, full, name, setting):
    own, welch = beside_welch(replace(setting, shuffled=True), 60 if full else 10, rng)
    tables["two-groups"].append(table_row(f"{name}, labels shuffled", setting.law, own, welch))
    assert stats.binomtest(int(own[0].sum()), len(own[0]), 0.1, "greater").pvalue > 0.01


@pytest.mark.parametrize("crashers", [30, 60, 100])
@pytest.mark.parametrize("loss", [10, 25])
def test_funds_that_crash_among_heavy_tails(rng, crashers, loss):
    """Tails that are pooled must not take in those of funds that crash."""
    sizes = []
    for _ in range(10):
        y = standardised(LAWS["t(3)"], (120, 100), rng)
        y[:, :crashers] -= loss * ((rng.random((120, crashers)) < 0.025) - 0.025)
        found = rc.factor_adjusted_test(y, n_latent=0).pvalue, stats.ttest_1samp(y, 0).pvalue
        sizes.append((np.array(found)[:, :crashers] < 0.05).mean(axis=1))
    own, students = np.mean(sizes, axis=0)
    assert own <= students + 0.02
