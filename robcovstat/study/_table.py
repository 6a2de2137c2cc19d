"""The one table of errors that every study gives, and every summary and plot takes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import listing, warn
from .._input.types import Floats
from ._trials import Outcome

KEYS = ["design", "norm", "estimator"]
# These are logarithms already, so their difference is the logarithm of a ratio.
LOG_LOSSES = ("angular", "gaussian")


def table_of(outcomes: list[Outcome]) -> pd.DataFrame:
    """With one warning for all failures."""
    if failed := [outcome for outcome in outcomes if outcome.cause is not None]:
        first = failed[0]
        count = len({(each.design, each.estimator, each.replication) for each in failed})
        warn(
            f"{count} fits failed in some or all norms, where their error is NaN; see the column "
            f"'cause'. The first is {first.estimator!r} on {first.design!r}, replication "
            f"{first.replication}, norm {first.norm!r}: {first.cause}"
        )
    return pd.DataFrame(outcomes, columns=list(Outcome._fields))


def law_name(df: float) -> str:
    return "Gaussian" if math.isinf(df) else f"t({df:g})"


def as_errors(errors: Any) -> pd.DataFrame:
    """`simulate_errors` calls its estimators pilots, and tells its designs by ``df`` and ``p``."""
    table = pd.DataFrame(errors) if isinstance(errors, Mapping) else errors
    if isinstance(table, pd.DataFrame) and {"pilot", "df", "p"} <= set(table.columns):
        table = table.reset_index(drop=True)
        laws = [f"{law_name(df)}, p = {p:g}" for df, p in zip(table["df"], table["p"], strict=True)]
        for name, own in {"design": pd.Series(laws), "estimator": table["pilot"]}.items():
            table[name] = own.where(table["pilot"].notna(), table[name]) if name in table else own
    needed = [*KEYS, "replication", "error"]
    if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table.columns):
        raise ValueError(
            f"errors must be a table from compare_estimators, with columns {listing(needed)}."
        )
    if table.duplicated([*KEYS, "replication"]).any():
        raise ValueError(
            "errors has two rows for one design, estimator, replication and norm. "
            "Before joining studies, give them different names or replication numbers."
        )
    return table


def beside_baseline(errors: pd.DataFrame, baseline: Any) -> dict[Any, tuple[Floats, Floats]]:
    """By design, norm and other estimator: its errors, and the baseline's on the same samples."""
    names = errors["estimator"].drop_duplicates().tolist()
    if baseline not in names:
        raise ValueError(f"baseline must be one of {listing(names, most=20)}; got {baseline!r}.")
    if len(names) == 1:
        raise ValueError(f"errors has no estimator to compare with {baseline!r}.")
    groups: dict[Any, pd.Series[float]] = {
        key: group.set_index("replication")["error"]
        for key, group in errors.groupby(KEYS, sort=False, observed=True)
    }
    return {
        (design, norm, name): (
            np.asarray(own, np.float64),
            np.asarray(
                groups.get((design, norm, baseline), own[:0]).reindex(own.index), np.float64
            ),
        )
        for (design, norm, name), own in groups.items()
        if name != baseline
    }


def log_ratios(own: Floats, other: Floats, norm: Any) -> Floats:
    """Of two estimators' errors. A loss that can be negative has none."""
    if norm in LOG_LOSSES:
        return own - other
    if (own < 0).any() or (other < 0).any():
        return np.full(len(own), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(own == other, 0, np.log(own / other))
