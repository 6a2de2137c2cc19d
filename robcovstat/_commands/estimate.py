"""`robcovstat estimate`."""

from argparse import Namespace

from ..files._writing import check_destination, write_table
from ..model.estimator import factor_covariance
from .inputs import load, say


def estimate(options: Namespace) -> None:
    check_destination(options.out)
    fit = factor_covariance(*load(options))
    write_table(fit.covariance, options.out)
    print(fit.summary())
    say(f"Wrote the covariance matrix to {options.out}.")
