"""`robcovstat backtest`."""

from argparse import Namespace
from functools import partial

from .._input.types import Data
from ..files._writing import check_destination, write_table
from ..model.estimator import factor_covariance
from ..stages.pilots import sample_cov
from ..study._windows import Estimator
from ..study.backtest import backtest
from .inputs import load, say


def _sample(returns: Data, factors: Data) -> Data:
    return sample_cov(returns)


def compare(options: Namespace) -> None:
    if options.out:
        check_destination(options.out)
    estimators: dict[str, Estimator] = {"robust": partial(factor_covariance), "sample": _sample}
    result = backtest(
        *load(options), estimators, window=options.window, step=options.step, n_jobs=options.jobs
    )
    print(result)
    if options.out:
        write_table(result.summary(), options.out)
        say(f"Wrote the table to {options.out}.")
