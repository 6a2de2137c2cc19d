"""`robcovstat demo`."""

from argparse import Namespace

from ..stages.pilots import PILOT_NAMES
from ..study.replication import simulate_errors

_ASSETS, _MARKETS = 200, 9


def demo(options: Namespace) -> None:
    print(
        f"Simulating {_MARKETS} markets: {_ASSETS} assets, {_ASSETS // 2} days, 3 factors, "
        "Student's t with 3 degrees of freedom.\n(The first run also compiles the kernels.)\n",
        flush=True,
    )
    errors = simulate_errors(
        _ASSETS, df=3, pilots=PILOT_NAMES, n_replications=_MARKETS, rng=options.seed
    )
    table = errors.pivot_table("error", "pilot", "norm", aggfunc="median", sort=False)
    print("Median error against the truth, by pilot (lower is better):\n")
    print(table.rename_axis(index=None, columns=None).round(3).to_string(col_space=12))
