"""`robcovstat demo`."""

from argparse import Namespace

import numpy as np
import pandas as pd

from ..stages._pilot import PILOT_NAMES
from ..study._errors import NORMS, pilot_errors
from ..study.simulate import simulate_factor_model

_DAYS, _ASSETS, _MARKETS = 100, 200, 9


def demo(options: Namespace) -> None:
    print(
        f"Simulating {_MARKETS} markets: {_ASSETS} assets, {_DAYS} days, 3 factors, "
        "Student's t with 3 degrees of freedom.\n(The first run also compiles the kernels.)\n",
        flush=True,
    )
    rng = np.random.default_rng(options.seed)
    markets = (simulate_factor_model(_DAYS, _ASSETS, df=3, rng=rng) for _ in range(_MARKETS))
    errors = [list(pilot_errors(market, PILOT_NAMES).values()) for market in markets]
    table = pd.DataFrame(np.median(errors, axis=0), PILOT_NAMES, NORMS)
    print("Median error against the truth, by pilot (lower is better):\n")
    print(table.round(3).to_string(col_space=12))
