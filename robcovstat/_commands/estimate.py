"""`robcovstat estimate`."""

import sys
import textwrap
from argparse import Namespace

from .._input.memory import require_bytes
from .._input.options import integer
from .._input.panel import usable_assets
from ..files._writing import write_table
from .console import say, with_flags
from .inputs import check_output, estimator, load, names_a_model, subject_of

DEFAULT_MIN_OBS = 60


def estimate(options: Namespace) -> None:
    check_output(options, has_model=True)
    returns, factors = load(options)
    wanted = min(DEFAULT_MIN_OBS, len(returns) // 2) if options.min_obs is None else options.min_obs
    subject = subject_of(options)
    dropped = usable_assets(returns, factors, integer(wanted, "--min-obs", 0), subject)[2]
    kind = "assets" if subject.is_history else "columns"
    for reason, names in dropped.groupby(dropped, sort=False).groups.items():
        text = f"Left out {len(names)} of {returns.shape[1]} {kind}, with {reason}: "
        text += f"{', '.join(names)}."
        say(textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False))
    if options.out is not None and not names_a_model(options.out):
        p = returns.shape[1] - len(dropped)
        advice = "Save the model instead, with --out FILE.npz"
        require_bytes(8.0 * p * p, f"The matrix of {p:,} {kind} for a CSV file", advice)
    if incomplete := int(returns.drop(columns=dropped.index).isna().any().sum()):
        say(
            f"{kind.title()} with missing values, each estimated from its own rows: {incomplete:,}."
        )
    fit = estimator(options)(
        returns, factors, min_obs=wanted, n_jobs=options.jobs, progress=options.progress
    )
    if names_a_model(options.out):
        fit.save(options.out)
    elif options.out is not None:
        write_table(fit.covariance, options.out)
    print(with_flags(fit.summary()), file=sys.stderr if options.out == "-" else sys.stdout)
    if options.out != "-":
        say(f"Wrote {options.out}." if options.out else "Pass --out FILE to save the matrix.")
