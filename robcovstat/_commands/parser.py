"""The commands and their options."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable

from .. import __version__
from ..stages._pilot import PILOT_NAMES
from ..stages.threshold import RULE_NAMES
from .backtest import compare
from .demo import demo
from .estimate import DEFAULT_MIN_OBS, estimate


def _number_or(word: str, kind: Callable[[str], float]) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text if text == word else kind(text)
        except ValueError:
            raise ArgumentTypeError(f"must be a number or {word}; got {text!r}") from None

    return parse


def _add_file_options(parser: ArgumentParser) -> None:
    parser.add_argument("returns", metavar="RETURNS", help="a table of returns, or of prices")
    parser.add_argument(
        "--factors", metavar="FILE", help="factor returns; without, they are latent"
    )
    parser.add_argument(
        "--out", metavar="FILE", help="a CSV file to write, or - for standard output"
    )
    add = parser.add_argument_group("reading the files").add_argument
    for prefix, whose in ("", "RETURNS"), ("factor-", "the factor file"):
        add(f"--{prefix}prices", action=BooleanOptionalAction, help=f"{whose} holds prices")
        add(f"--{prefix}percent", action=BooleanOptionalAction, help=f"{whose} is in percent")
        add(
            f"--{prefix}dayfirst",
            action=BooleanOptionalAction,
            help=f"{whose} has day, month, year",
        )
        add(
            f"--{prefix}table",
            type=int,
            default=0,
            metavar="K",
            help=f"which table of {whose}, from 0",
        )
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark of RETURNS")
    add("--encoding", help="the text encoding of RETURNS, such as cp1251")
    add("--columns", nargs=2, metavar=("ASSET", "VALUE"), help="the columns of a long table")
    add("--excess", action="store_true", help="the returns are excess: do not subtract RF")
    add(
        "--min-obs",
        type=int,
        metavar="N",
        help=f"returns that an asset needs (default: {DEFAULT_MIN_OBS})",
    )


def _add_estimator_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the estimator").add_argument
    add("--pilot", choices=PILOT_NAMES, default="huber", help="(default: huber)")
    add("--tau", type=_number_or("cv", float), help="the threshold, or cv (default: the paper's)")
    add("--rule", choices=RULE_NAMES, default="soft", help="(default: soft)")
    add("--n-latent", type=_number_or("auto", int), metavar="K", help="latent factors, or auto")
    add("--halflife", type=float, metavar="ROWS", help="let the level of risk follow recent rows")
    add("--project", choices=("joint", "residual"), help="apply the max-norm projection")
    add("--no-center", dest="center", action="store_false", help="take the means to be zero")
    add("--no-ensure-pd", dest="ensure_pd", action="store_false", help="allow an indefinite result")
    add("--jobs", "--n-jobs", type=int, metavar="N", help="cores to use; -1 is all")
    add("--progress", action="store_true", help="show progress bars")


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="robcovstat", description="Robust covariance matrices.")
    parser.add_argument("--version", action="version", version=f"robcovstat {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[..., None], purpose: str) -> ArgumentParser:
        # Abbreviations are off, since a later option could make one ambiguous.
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    estimating = command("estimate", estimate, "Estimate a covariance matrix from files.")
    testing = command("backtest", compare, "Compare with the sample covariance, out of sample.")
    for each in (estimating, testing):
        _add_file_options(each)
        _add_estimator_options(each)
    testing.add_argument("--window", type=int, default=252, help="rows to fit on (default: 252)")
    testing.add_argument("--step", type=int, default=21, help="rows between fits (default: 21)")
    showing = command("demo", demo, "Compare the pilots on simulated markets.")
    showing.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")
    return parser
