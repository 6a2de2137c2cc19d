"""From the command line to excess returns, factors and the estimator's options."""

import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._input.dates import span
from .._input.frozen import describe, frozen_stretches
from .._input.panel import Subject
from .._input.table import to_table
from .._input.traps import typical_spread, unit_mismatch
from ..estimators.factor import factor_covariance
from ..estimators.portfolio import portfolio_covariance
from ..estimators.tuned import tuned_covariance
from ..files._anchor import NoDatesError
from ..files._writing import check_destination
from ..files.returns import read_returns
from ..forecast._calendar import on_shared_weekdays
from ..forecast._settings import asks_for_forecast
from ..model.result import FactorCovariance
from ..portfolios.excess import less_rate, split_off_rate
from .console import say, with_flags

_READER_OPTIONS = (
    "prices",
    "percent",
    "table",
    "dayfirst",
    "decimal",
    "encoding",
    "columns",
    "date",
    "header",
    "transpose",
    "ignore",
    "missing",
)
_ESTIMATOR_OPTIONS = (
    "pilot",
    "tau",
    "rule",
    "center",
    "project",
    "ensure_pd",
    "repairs",
    "memory",
    "horizon",
    "n_latent",
    "halflife",
    "shrinkage",
    "calibrate",
)
_DEFAULTS = {"pilot": "huber", "rule": "soft"}


def estimator(options: Namespace) -> "partial[FactorCovariance]":
    """The call that the flags ask for. A flag at its default passes no keyword."""
    flags = {name: getattr(options, name) for name in _ESTIMATOR_OPTIONS}
    given = {k: value for k, value in flags.items() if value not in (None, _DEFAULTS.get(k))}
    if options.tuned:
        others = [k for k, value in given.items() if value is not True or k == "calibrate"]
        if others := others + ["portfolio"] * options.portfolio:
            flag = others[0].replace("_", "-")
            raise ValueError(f"--tuned chooses its own setting, so leave out the flag for {flag}.")
        given = {}
    if not subject_of(options).may_be_prices:
        given["prices"] = False
    function = portfolio_covariance if options.portfolio else factor_covariance
    return partial(tuned_covariance if options.tuned else function, nan_policy="pairwise", **given)


def is_about_portfolios(options: Namespace) -> bool:
    """Whether the command backtests or forecasts, and so takes its table for returns."""
    timing = options.halflife, options.memory, options.horizon or 1, options.calibrate or False
    return options.portfolio or "window" in options or asks_for_forecast(*timing)


def subject_of(options: Namespace) -> Subject:
    is_open = options.prices is None and options.date is not False
    return Subject(is_about_portfolios(options), may_be_prices=is_open)


def names_a_model(out: str | None) -> bool:
    return out is not None and Path(out).suffix.lower() == ".npz"


def check_output(options: Namespace, has_model: bool = False) -> None:
    if options.out is not None:
        check_csv(options.out, "--out", [options.returns, options.factors], has_model)


def check_csv(path: str, flag: str, inputs: list[str | None], has_model: bool = False) -> None:
    """That a table can be written there, before any work is done."""
    if path == "-":
        return
    check_destination(path)
    out = Path(path)
    other_format = out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".rds", ".tsv")
    if other_format or (names_a_model(path) and not has_model):
        model = ", or in .npz for the model" if has_model else ""
        raise ValueError(
            f"{flag} writes CSV, so {out} would be misnamed. End it in .csv or .csv.gz{model}."
        )
    for source in filter(None, inputs):
        if out.exists() and out.samefile(source):
            raise ValueError(f"{flag} would overwrite the input {source}. Name another file.")


def read_file(path: str, options: Namespace, alone: bool, prefix: str = "") -> pd.DataFrame:
    """Messages about the file name its own flags: those that start with `prefix`."""
    chosen = {name: getattr(options, (prefix + name).replace("-", "_")) for name in _READER_OPTIONS}
    chosen["missing"] = _codes_by_column(chosen["missing"] or [])
    if chosen["header"] is False and chosen["date"] is None:
        chosen["date"] = False
    try:
        with warnings.catch_warnings(record=True) as caught:
            table = _dated_or_not(path, chosen, alone)
    except ValueError as error:
        raise ValueError(with_flags(str(error), prefix)) from None
    for warning in caught:
        say(f"robcovstat: warning: {path}: {with_flags(str(warning.message), prefix)}")
    return table


def _codes_by_column(given: list[str]) -> dict[str | None, list[str]]:
    """Each is CODE, for all columns, or COLUMN=CODE."""
    codes: dict[str | None, list[str]] = {}
    for column, _, code in (text.rpartition("=") for text in given):
        codes.setdefault(column or None, []).append(code)
    return codes


def _dated_or_not(path: str, chosen: dict[str, Any], alone: bool) -> pd.DataFrame:
    """Rows are paired with another file's by position only if the user says so."""
    try:
        return read_returns(path, **chosen)
    except NoDatesError as error:
        if not (alone and error.matrix) or chosen["date"]:
            raise
    chosen["date"] = False
    return read_returns(path, **chosen)


def load(options: Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    returns = read_file(options.returns, options, alone=options.factors is None)
    is_dated = isinstance(returns.index, pd.DatetimeIndex)
    is_history = is_about_portfolios(options)
    rows, columns = "dates" if is_dated else "undated rows", "assets" if is_history else "columns"
    say(f"Read {len(returns):,} {rows} of {returns.shape[1]:,} {columns} from {options.returns}.")
    if options.factors is None:
        return _without_frozen(returns) if is_history else returns, None
    factors = read_file(options.factors, options, False, "factor-").shift(options.shift_factors)
    if options.portfolio:
        tables = on_shared_weekdays(to_table(returns, "returns"), to_table(factors, "factors"))
        returns, factors = (table.like(table.values) for table in tables)
    returns, factors, rate = split_off_rate(returns, factors, subject_of(options))
    say(f"Using the {len(returns):,} {rows} shared with the factors, {span(returns.index)}.")
    if is_history:
        returns = _without_frozen(returns)

    if not factors.empty and options.percent is None and options.factor_percent is None:
        _check_units(returns, factors)
    if rate is not None:
        if not options.excess:
            returns = less_rate(returns, rate)
        done = (
            "The returns are taken as excess"
            if options.excess
            else f"Subtracted {rate.name} from the returns"
        )
        say(f"{done}; {rate.name} is not used as a factor.")
    return returns, None if factors.empty else factors


def _without_frozen(returns: pd.DataFrame) -> pd.DataFrame:
    found = frozen_stretches(returns.to_numpy())
    if not found:
        return returns
    say("Frozen prices, whose returns are taken as missing:")
    returns = returns.copy()
    for stretch in found:
        say(f"  {describe(stretch, returns.index, returns.columns)}")
        returns.iloc[stretch.first : stretch.last + 1, stretch.column] = np.nan
    return returns


def _check_units(returns: pd.DataFrame, factors: pd.DataFrame) -> None:
    if fault := unit_mismatch(typical_spread(returns.to_numpy()), factors.to_numpy()):
        raise ValueError(
            f"{fault}. Pass --percent if the returns are in percent, --factor-percent if the "
            "factors are, or --no-percent if the scales are right."
        )
