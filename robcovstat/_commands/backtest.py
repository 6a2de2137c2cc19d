"""`robcovstat backtest`."""

import sys
from argparse import Namespace

from .._input.types import Data, LikeInput
from ..files._writing import write_table
from ..model._foreign import Estimator
from ..stages.pilots import sample_cov
from ..study.backtest import backtest
from .console import say
from .estimate import DEFAULT_MIN_OBS
from .inputs import check_output, estimator, load


def _sample(returns: Data, factors: Data | None) -> LikeInput:
    return sample_cov(returns, nan_policy="pairwise")


def compare(options: Namespace) -> None:
    check_output(options)
    ours, label = estimator(options), "tuned" if options.tuned else options.pilot
    estimators: dict[str, Estimator] = {label: ours, "sample covariance": _sample}
    result = backtest(
        *load(options),
        estimators,
        window=options.window,
        step=options.step,
        nan_policy="pairwise",
        min_obs=DEFAULT_MIN_OBS if options.min_obs is None else options.min_obs,
        n_jobs=options.jobs,
        progress=options.progress or None,
    )
    table = result.summary()
    if options.portfolio:
        table = table.join(result.bias())
    for name, date, cause in result.failures.itertuples(index=False):
        say(f"Failed: {name}, {str(date).removesuffix(' 00:00:00')}: {cause}")
    if not table.loc[label, "windows"]:
        raise ValueError("every window failed; the causes are listed above.")
    if options.out is not None:
        write_table(table, options.out)
    lines = [table.rename_axis(None).to_string(na_rep="-", float_format="{:.4g}".format)]
    if len(result.losses().dropna()) >= 3:
        for loss in ("qlike", "paper_loss"):
            test = result.diebold_mariano(*estimators, loss=loss)
            lines.append(
                f"Diebold-Mariano, {label} minus sample covariance, {loss}: "
                f"{test.difference:+.3g} (p = {test.pvalue:.2g})"
            )
    print(*lines, sep="\n", file=sys.stderr if options.out == "-" else sys.stdout)
