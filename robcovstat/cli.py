"""The `robcovstat` command."""

import argparse
import sys
from collections.abc import Sequence

from . import __version__
from ._commands.backtest import compare
from ._commands.demo import demo
from ._commands.estimate import estimate

__all__ = ["main"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="robcovstat", description="Robust covariance matrices.")
    parser.add_argument("--version", action="version", version=f"robcovstat {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("estimate", help="estimate a covariance matrix from files")
    command.add_argument("returns", metavar="RETURNS")
    command.add_argument("--factors", metavar="FILE", required=True)
    command.add_argument("--out", metavar="FILE", required=True)
    command.set_defaults(run=estimate)

    command = commands.add_parser("backtest", help="compare with the sample covariance")
    command.add_argument("returns", metavar="RETURNS")
    command.add_argument("--factors", metavar="FILE", required=True)
    command.add_argument("--out", metavar="FILE")
    command.add_argument("--window", type=int, default=252)
    command.add_argument("--step", type=int, default=21)
    command.add_argument("--jobs", type=int)
    command.set_defaults(run=compare)

    command = commands.add_parser("demo", help="compare the pilots on simulated markets")
    command.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")
    command.set_defaults(run=demo)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    try:
        options.run(options)
    except (ValueError, TypeError, OSError) as error:
        print(f"robcovstat: error: {error}", file=sys.stderr)
        return 1
    return 0
