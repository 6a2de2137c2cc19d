"""`robcovstat estimate`."""

import sys
import textwrap
from argparse import Namespace

import pandas as pd

from .._input.memory import require_bytes
from .._input.options import integer
from .._input.panel import least_history
from ..estimators.factor import factor_covariance
from ..files._writing import write_table
from .console import say, with_flags
from .inputs import check_output, estimator_options, load, names_a_model

DEFAULT_MIN_OBS = 60


def estimate(options: Namespace) -> None:
    check_output(options, has_model=True)
    returns, factors = load(options)
    least = least_history(len(returns), 0 if factors is None else factors.shape[1])
    wanted = min(DEFAULT_MIN_OBS, len(returns) // 2) if options.min_obs is None else options.min_obs
    returns = _usable(returns, max(integer(wanted, "--min-obs", 0), least))
    if options.out is not None and not names_a_model(options.out):
        p = returns.shape[1]
        advice = "Save the model instead, with --out FILE.npz"
        require_bytes(8.0 * p * p, f"The matrix of {p:,} assets for a CSV file", advice)
    if gaps := int(returns.isna().any().sum()):
        say(f"Assets with gaps, each estimated from its own rows: {gaps:,}.")
    fit = factor_covariance(
        returns,
        factors,
        n_jobs=options.jobs,
        progress=options.progress,
        **estimator_options(options),
    )
    if names_a_model(options.out):
        fit.save(options.out)
    elif options.out is not None:
        write_table(fit.covariance, options.out)
    print(with_flags(fit.summary()), file=sys.stderr if options.out == "-" else sys.stdout)
    if options.out != "-":
        say(f"Wrote {options.out}." if options.out else "Pass --out FILE to save the matrix.")


def _usable(returns: pd.DataFrame, min_obs: int) -> pd.DataFrame:
    short = returns.count() < min_obs
    constant = (returns.max() == returns.min()) & ~short
    for reason, left_out in {
        f"under {min_obs} returns": short,
        "constant returns": constant,
    }.items():
        if left_out.any():
            names = ", ".join(returns.columns[left_out])
            text = f"Left out {left_out.sum()} of {len(short)} assets, with {reason}: {names}."
            say(textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False))
    if (short | constant).all():
        raise ValueError(
            f"no asset has {min_obs} returns that vary. Use more data, or lower --min-obs."
        )
    return returns.loc[:, ~(short | constant)]
