"""Our estimator beside its peers on real markets: `make compare`."""

import argparse
import hashlib
import re
import time
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from linearmodels.datasets import french
from scipy.optimize import nnls
from scipy.stats import rankdata
from skfolio import datasets

import robcovstat as rc
from validation import data, peers
from validation.paper.run import Run
from validation.tables import markdown, publish

RECOMMENDED = "**`portfolio_covariance`**"
PANELS = ("sp500", "ftse", "funds", "twenty-stocks", "monthly")
NEED_DATA = PANELS[:3]
# Lets Cholesky's method through a singular matrix, as a share of the mean variance.
RIDGE = 1e-9
# The most rows behind the chasing signal, so that it does not depend on an estimator's window.
SIGNAL = 252


@dataclass(frozen=True)
class Schedule:
    """All in rows. Scoring starts after the `long` window, whichever one an estimator uses."""

    short: int
    long: int
    paper: int  # the window of the paper's estimator and of `factor_covariance`
    step: int
    year: int
    half_life: int  # skfolio's


DAILY = Schedule(short=252, long=756, paper=252, step=21, year=252, half_life=40)
MONTHLY = Schedule(short=60, long=120, paper=120, step=6, year=12, half_life=24)


@dataclass(frozen=True)
class Panel:
    name: str
    returns: pd.DataFrame
    factors: pd.DataFrame | None
    schedule: Schedule = DAILY
    false_beyond: float = np.inf  # larger returns reach the estimators, but are scored as zero
    calibrate_chasing: bool = False


def french_portfolios():
    """Monthly excess returns of 30 portfolios, and the three factors."""
    table = french.load().set_index("dates")
    factors = ["MktRF", "SMB", "HML"]
    return table.drop(columns=[*factors, "Mom", "RF"]).sub(table["RF"], axis=0), table[factors]


def load(name):
    match name:
        case "sp500":
            return Panel(name, *data.sp500(data.folder()), calibrate_chasing=True)
        case "ftse":
            return Panel(name, *data.ftse(data.folder()), false_beyond=0.3, calibrate_chasing=True)
        case "funds":
            return Panel(name, data.funds(data.folder()), None)
        case "twenty-stocks":
            prices = datasets.load_sp500_dataset(), datasets.load_sp500_index()
            return Panel(name, *(table.pct_change().dropna() for table in prices))
        case "monthly":
            return Panel(name, *french_portfolios(), MONTHLY)


def scaled_matrix(estimate):
    matrix = np.asarray(getattr(estimate, "covariance", estimate))
    return matrix / np.diag(matrix).mean() + RIDGE * np.eye(len(matrix))


def least_risk(estimate, past):
    return rc.min_variance_weights(estimate)


def long_only(estimate, past):
    """The least of wᵀΣw + (1ᵀw − 1)² over w ≥ 0 is a multiple of the long-only minimum variance."""
    root = np.linalg.cholesky(scaled_matrix(estimate)).T
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.r_[np.zeros(len(root)), 1])[0]
    return weights / weights.sum()


def chasing(estimate, past):
    rank = rankdata(np.asarray(past)[-SIGNAL:].mean(axis=0))
    weights = np.linalg.solve(scaled_matrix(estimate), rank - rank.mean())
    return weights / np.abs(weights).sum()


def their_estimators(panel, window):
    schedule = panel.schedule
    return peers.peers(window, schedule.step, schedule.year, schedule.half_life)


def our_estimators(panel):
    """By name and window. Unlike the peers', these windows are fixed in advance."""
    schedule, best = panel.schedule, rc.portfolio_covariance
    ours = {
        ("the paper's estimator", schedule.paper): partial(rc.factor_covariance, repairs=False),
        ("`factor_covariance`", schedule.paper): rc.factor_covariance,
        (RECOMMENDED, schedule.long): best,
        (RECOMMENDED, schedule.short): best,
    }
    if panel.factors is not None:
        ours["the same, no observed factors", schedule.long] = lambda y, f: best(y)
    if panel.calibrate_chasing:
        ours["with `calibrate=chasing`", schedule.long] = partial(best, calibrate=chasing)
    return ours


def walk(panel, name, window):
    """One estimator's backtest. It runs in one process, where a peer can reuse its earlier fits."""
    raw, schedule = panel.returns, panel.schedule
    ours = our_estimators(panel).get((name, window))
    theirs = their_estimators(panel, window).get(name)

    def history(past):
        return raw.loc[: past.index[-1]]

    def estimator(past, factors):
        return ours(raw.loc[past.index], factors) if ours else theirs(history(past))

    strategies = {
        "least risk": least_risk,
        "long only": long_only,
        "chasing": lambda estimate, past: chasing(estimate, history(past).tail(schedule.long)),
    }
    scored = raw.mask(raw.abs() > panel.false_beyond, 0.0).iloc[schedule.long - window :]
    factors = None if panel.factors is None else panel.factors.loc[scored.index]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ (fits|calls of strategies) failed")  # see `cells`
        options = {"window": window, "step": schedule.step, "strategies": strategies}
        return rc.backtest(scored, factors, {name: estimator}, progress=False, **options)


def measure(panel, name, window):
    result = walk(panel, name, window)
    strategies = result.strategy_summary().xs(name, level="estimator")
    return {
        **result.summary().loc[name],
        **result.bias().loc[name],
        "name": name,
        "window": window,
        "turnover": strategies.loc["least risk", "turnover"],
        "random": result.bias("weights").loc[name, "bias"],
        "strategies": strategies[["bias", "failed"]].to_dict("index"),
        "causes": result.failures["cause"].unique().tolist(),
    }


def fingerprint(paths):
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:8]


def resumed(cache, version, panel, name, window):
    def compute():
        began = time.perf_counter()
        measures = measure(panel, name, window)
        print(f"{panel.name}, {name}, {window}: {time.perf_counter() - began:.0f} s", flush=True)
        return measures

    key = "-".join([*re.findall(r"\w+", name, re.ASCII), str(window), version])
    return Run(True, cache, cache / panel.name).resumed(key, compute)


def better(candidates):
    """The window of lower volatility, or of lower QLIKE if none always gives that portfolio."""
    whole = [measures for measures in candidates if not measures["failed"]] or candidates
    if solvable := [measures for measures in whole if not measures["singular"]]:
        return min(solvable, key=lambda measures: measures["volatility"])
    return min(whole, key=lambda measures: measures["qlike"])


def cells(measures):
    """A row of the table. A figure that misses some of the dates says so."""
    failed, total = int(measures["failed"]), int(measures["failed"] + measures["windows"])
    solvable = measures["windows"] and not measures["singular"]

    def shown(value, digits=2):
        return "" if np.isnan(value) else f"{value:.{digits}f}"

    def bias(strategy):
        own = measures["strategies"][strategy]
        lost = f" (failed in {own['failed']} of {total})" if own["failed"] > failed else ""
        return (shown(own["bias"]) + lost).strip()

    volatility = "singular" if measures["singular"] else shown(100 * measures["volatility"])
    if failed:
        volatility = f"{volatility} (raised in {failed} of {total})".strip()
    interval = "{bias:.2f} ({bias_low:.2f} to {bias_high:.2f})".format(**measures)
    return {
        "Estimator": measures["name"],
        "Rows": measures["window"],
        "Volatility %": volatility,
        "Turnover": shown(measures["turnover"]) if solvable else "",
        "QLIKE": shown(measures["qlike"], 3),
        "Bias: minimum variance": interval.replace("inf", "∞") if solvable else "",
        "long only": bias("long only"),
        "random": shown(measures["random"]),
        # A singular matrix gives the chasing portfolio no risk at all.
        "chasing": bias("chasing") if solvable else "",
    }


def comparison(panel, cache, peers_only=False, n_jobs=None):
    """The panel's table. A cached result lasts until peers.py changes, or for ours the library."""
    windows = panel.schedule.short, panel.schedule.long
    names = list(their_estimators(panel, panel.schedule.long))
    version = fingerprint([Path(peers.__file__)])
    jobs = [(version, panel, name, window) for name in names for window in windows]
    if not peers_only:
        version = fingerprint(Path(rc.__file__).parent.rglob("*.py"))
        jobs += [(version, panel, *key) for key in our_estimators(panel)]
    results = Parallel(n_jobs, batch_size=1)(delayed(resumed)(cache, *job) for job in jobs)
    for measures in results:
        for cause in measures["causes"][:1]:
            print(f"{panel.name}, {measures['name']}, {measures['window']} raised {cause}")
    theirs = [better([m for m in results if m["name"] == name]) for name in names]
    return [cells(m) for m in [*theirs, *results[len(names) * len(windows) :]]]


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m validation.markets", description=__doc__)
    add = parser.add_argument
    add("--panels", nargs="+", choices=PANELS, default=PANELS, help="by default, all")
    add("--peers-only", action="store_true", help="cache and print the peers; publish nothing")
    add("--jobs", type=int, default=-1, help="processes; by default one for each core")
    add("--cache", type=Path, default=Path("build/compare"), help="delete it to start afresh")
    add("--page", type=Path, default=Path("docs/markets.md"), help="where the tables go")
    options = parser.parse_args(arguments)
    for name in options.panels:
        if name in NEED_DATA and not data.folder():
            print(f"Skipped {name}: {data.UNSET}.")
            continue
        rows = comparison(load(name), options.cache, options.peers_only, options.jobs)
        if not options.peers_only:
            publish(options.page, name, rows)
        print(f"\n{name}\n{markdown(rows)}\n", flush=True)


if __name__ == "__main__":
    main()
