"""The commands and their options."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable

from .. import __version__
from ..model._options import ALL_REPAIRS
from ..stages.pilots import PILOT_NAMES
from ..stages.threshold import RULE_NAMES
from .backtest import compare
from .demo import demo
from .estimate import DEFAULT_MIN_OBS, estimate
from .outliers import OUTPUTS, outliers
from .risk import risk


def _number_or(word: str, kind: Callable[[str], float]) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text if text == word else kind(text)
        except ValueError:
            raise ArgumentTypeError(f"must be a number or {word}; got {text!r}") from None

    return parse


def _add_file_options(parser: ArgumentParser, writes: str) -> None:
    parser.add_argument(
        "returns", metavar="RETURNS", help="a sample, or a table of returns or prices"
    )
    parser.add_argument(
        "--factors", metavar="FILE", help="factor returns; without, they are latent"
    )
    parser.add_argument("--out", metavar="FILE", help=f"{writes}, or - for standard output")
    parser.add_argument(
        "--shift-factors", type=int, default=0, metavar="ROWS", help="move the factors later"
    )
    parser.add_argument("--excess", action="store_true", help="do not subtract RF")
    parser.add_argument(
        "--min-obs",
        type=int,
        metavar="N",
        help=f"values that a column needs (default: {DEFAULT_MIN_OBS})",
    )
    _add_reader_options(parser, "RETURNS")
    _add_reader_options(parser, "the factor file", "factor-")


def _add_reader_options(parser: ArgumentParser, whose: str, prefix: str = "") -> None:
    add = parser.add_argument_group(f"reading {whose}, where the file leaves it open").add_argument

    def add_negation(name: str, meaning: str) -> None:
        dest = f"{prefix}{name}".replace("-", "_")
        add(f"--no-{prefix}{name}", dest=dest, action="store_const", const=False, help=meaning)

    add(f"--{prefix}prices", action=BooleanOptionalAction, help="it holds prices")
    add(f"--{prefix}percent", action=BooleanOptionalAction, help="it is in percent")
    add(f"--{prefix}dayfirst", action=BooleanOptionalAction, help="01/02/2024 is in February")
    add(f"--{prefix}table", type=int, default=0, metavar="K", help="which table, from 0")
    add(f"--{prefix}decimal", choices=(".", ","), metavar="MARK", help="the decimal mark")
    add(f"--{prefix}encoding", metavar="NAME", help="such as cp1251")
    add(f"--{prefix}columns", nargs=2, metavar=("ASSET", "VALUE"), help="of a long table")
    add(
        f"--{prefix}column",
        dest=f"{prefix}columns".replace("-", "_"),
        metavar="VALUE",
        help="the one column or field to read, such as Close; '*' is every column",
    )
    add(f"--{prefix}transpose", action="store_true", help="it has a row for each variable")
    add(f"--{prefix}ignore", nargs="*", metavar="NAME", help="the columns that are not data")
    add(f"--{prefix}header", type=int, metavar="LINE", help="the line of names, from 1")
    add_negation("header", "no line has names")
    add(
        f"--{prefix}missing",
        nargs="+",
        action="extend",
        metavar="CODE",
        help="codes for a missing value, such as -99, or age=999 for one column",
    )
    add(f"--{prefix}date", metavar="NAME", help="the column that dates the rows")
    add_negation("date", "the rows have no dates")


def _add_estimator_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the estimator").add_argument
    add("--portfolio", action="store_true", help="forecast the next period, for portfolios")
    add("--tuned", action="store_true", help="the mixture of estimates that best predicts new rows")
    add("--pilot", choices=PILOT_NAMES, default="huber", help="(default: huber)")
    add("--tau", type=_number_or("cv", float), help="the threshold, or cv (default: the paper's)")
    add("--rule", choices=RULE_NAMES, default="soft", help="(default: soft)")
    add("--n-latent", type=_number_or("auto", int), metavar="K", help="latent factors, or auto")
    add(
        "--halflife",
        type=_number_or("auto", float),
        metavar="ROWS",
        help="of the volatility, or auto",
    )
    add(
        "--memory",
        type=_number_or("auto", float),
        metavar="ROWS",
        help="the half-life of loadings and correlations, or auto",
    )
    add("--horizon", type=int, metavar="ROWS", help="sum returns over so many, for stale prices")
    add(
        "--shrinkage",
        type=_number_or("auto", float),
        metavar="W",
        help="nonlinear shrinkage's weight, or auto",
    )
    add(
        "--calibrate", action=BooleanOptionalAction, help="correct the risk of optimised portfolios"
    )
    add("--project", choices=("joint", "residual"), help="apply the max-norm projection")
    add("--no-center", dest="center", action="store_false", help="take the means to be zero")
    add("--no-ensure-pd", dest="ensure_pd", action="store_false", help="allow an indefinite result")
    add("--no-repairs", dest="repairs", action="store_false", help="the paper's three steps alone")
    add(
        "--repairs",
        nargs="+",
        default=True,
        choices=ALL_REPAIRS,
        metavar="NAME",
        help="make only these",
    )
    _add_running_options(add)


def _add_running_options(add: Callable[..., object]) -> None:
    add("--n-jobs", dest="jobs", type=int, metavar="N", help="cores to use; -1 is all")
    add("--progress", action="store_true", help="show progress bars")


def _add_outlier_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="FILE", help="a table, with one row an observation")
    add("--level", type=float, default=0.99, help="of the test of each row (default: 0.99)")
    add("--cutoff", type=float, default=3, metavar="Z", help="for a cell's residual (default: 3)")
    add("--transform", action="store_true", help="take the skewness out of each column first")
    for name, holds in OUTPUTS.items():
        add(f"--{name}", metavar="CSV", help=f"{holds}; - is standard output")
    _add_running_options(add)
    _add_reader_options(parser, "FILE")


def _add_risk_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", help="an .npz file from estimate --out, or from a fit's save")
    add("holdings", metavar="HOLDINGS", help="a table of assets and their weights")
    add("--benchmark", metavar="FILE", help="such a table, for the tracking error")
    add("--top", type=int, default=10, metavar="N", help="contributions to list (default: 10)")
    add("--periods-per-year", type=float, metavar="N", help="(default: from the fit's dates)")
    add = parser.add_argument_group("reading the weights, where a file leaves it open").add_argument
    add("--column", metavar="NAME", help="of the weights in HOLDINGS")
    add("--benchmark-column", metavar="NAME", help="of the weights in the benchmark's file")
    add("--percent", action=BooleanOptionalAction, help="they are in percent")
    add("--amounts", action="store_true", help="they are money, and are divided by their sum")
    add("--nav", type=float, metavar="CAPITAL", help="they are money, and are divided by this")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1251")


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
    _add_file_options(estimating, "a CSV file for the matrix, an .npz file for the model")
    _add_file_options(testing, "a CSV file to write")
    for each in (estimating, testing):
        _add_estimator_options(each)
    testing.add_argument("--window", type=int, default=252, help="rows to fit on (default: 252)")
    testing.add_argument("--step", type=int, default=21, help="rows between fits (default: 21)")
    _add_risk_options(command("risk", risk, "Show the risk of holdings under a saved fit."))
    _add_outlier_options(command("outliers", outliers, "Find outlying rows and cells in a file."))
    showing = command("demo", demo, "Compare the pilots on simulated markets.")
    showing.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")
    return parser
