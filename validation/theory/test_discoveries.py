"""The false discovery rate and the power of `factor_adjusted_test`."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation.checks import Outcome
from validation.theory.laws import HEAVY, standardised

LAWS = {"Gaussian": stats.norm(), **HEAVY}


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
        else:
            noise = standardised(LAWS[self.law], shape, rng)
        factors += self.factor_mean
        alphas = self.alpha * (np.arange(self.p) < self.p // 10)
        loadings = rng.standard_normal((self.p, 3)) + np.array([1, 0, 0])
        return alphas + factors @ loadings.T + noise, factors, alphas != 0


def ours(returns, factors, setting):
    given = None if setting.latent else factors
    return rc.factor_adjusted_test(returns, given, alternative=setting.alternative).rejected


def least_squares(returns, factors, setting, inflation=1.0):
    design = np.column_stack([np.ones(len(returns)), factors])
    inverse, df = np.linalg.inv(design.T @ design), len(design) - design.shape[1]
    coefficients = inverse @ design.T @ returns
    variance = ((returns - design @ coefficients) ** 2).sum(axis=0) / df
    t = inflation * coefficients[0] / np.sqrt(variance * inverse[0, 0])
    pvalues = {"two-sided": 2 * stats.t.sf(np.abs(t), df), "less": stats.t.cdf(t, df)}
    return stats.false_discovery_control(pvalues[setting.alternative]) <= 0.05


def half_the_variance(returns, factors, setting):
    return least_squares(returns, factors, setting, inflation=2**0.5)


def no_factors(returns, factors, setting):
    return least_squares(returns, factors[:, :0], setting)


def study(setting, runs, rng):
    """For each method, every run's share of false rejections, and of alphas found."""
    shares = {method: [] for method in (ours, least_squares, half_the_variance, no_factors)}
    for _ in range(runs):
        returns, factors, real = setting.draw(rng)
        for method, found in shares.items():
            rejected = method(returns, factors, setting)
            false, true = rejected[~real].sum(), rejected[real].sum()
            found.append([false / max(false + true, 1), true / max(real.sum(), 1)])
    return {method: np.transpose(found) for method, found in shares.items()}


def mean_within(values, bound, side):
    pvalue = stats.ttest_1samp(
        values, bound, alternative="greater" if side == "≤" else "less"
    ).pvalue
    statistic = f"{values.mean():.3f} ± {stats.sem(values):.3f}"
    return Outcome(f"t, mean {side} {bound:g}", statistic, pvalue)


def table_row(name, setting, shares):
    row = {"Setting": name, "Noise": setting.law}
    for prefix, method in ("", ours), ("Peer's ", least_squares):
        false, found = shares[method]
        row[f"{prefix}FDR"] = f"{false.mean():.3f} ± {stats.sem(false):.3f}"
        row[f"{prefix}power".capitalize()] = f"{found.mean():.2f}" if setting.alpha else ""
    return row


MOST_FALSE = {"Gaussian": 0.06, "t(3)": 0.06, "lognormal(1)": 0.1}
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
    tables["discoveries"].append(table_row(name, setting, shares))
    where = f"{name}, {setting.law}"
    right, wrong = (mean_within(shares[m][0], most, "≤") for m in (ours, half_the_variance))
    judge(f"`factor_adjusted_test`, FDR at 5%, {where}", right, "half the variance", wrong)
    right, wrong = (mean_within(shares[m][1], 0.9, "≥") for m in (ours, no_factors))
    judge(f"`factor_adjusted_test`, power, {where}", right, "t-tests without factors", wrong)


OTHERS = [
    ("factors of mean 0.5, alphas of 0.6", Setting("t(3)", factor_mean=0.5, alpha=0.6)),
    ("observed factors", Setting("elliptical t(3)")),
    ("observed factors", Setting("χ²(1)")),
    ("five laws, either sign", Setting("mixed")),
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
    tables["discoveries"].append(table_row(name, setting, shares))
    false = shares[ours][0]
    assert false.mean() <= 0.1 + 4 * stats.sem(false)
