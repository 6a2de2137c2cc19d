"""Every figure of the paper: `python -m validation.paper [--full]`."""

import argparse
from pathlib import Path

from validation import data
from validation.paper import real_data, simulations
from validation.paper.run import Run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="the paper's size")
    parser.add_argument(
        "--out", type=Path, default=Path("build/paper"), help="for plots and tables"
    )
    parser.add_argument(
        "--cache", type=Path, default=Path("build/paper"), help="for finished parts"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    cache = options.cache / ("full" if options.full else "quick")
    run = Run(options.full, options.out, cache, options.jobs)

    if folder := data.folder():
        panel = data.sp500(folder)
        for study in (real_data.tails, real_data.spikes, real_data.portfolio_risk):
            study(run, *panel)
    else:
        print(f"Skipped the real-data studies: {data.UNSET}.")
    simulations.bias_and_variance(run)
    simulations.error_curves(run)
    simulations.with_repairs(run)
    print(f"Wrote {run.out / 'paper.md'} and its figures. Delete {cache} to compute afresh.")


if __name__ == "__main__":
    main()
