"""Labels, weights and covariates that go with a table's rows."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .frames import is_count
from .messages import listing
from .table import Table, as_floats
from .types import Data, Floats, Integers

_LEAST_WEIGHT = 1e-100


def split_labels(data: Data, groups: Any) -> tuple[Data, Any]:
    """If `groups` names a column of `data`: the other columns, and that one."""
    import narwhals as nw

    if isinstance(data, pd.DataFrame):
        if isinstance(groups, str | int) and groups in data.columns:
            return data.drop(columns=groups), data[groups]
    elif isinstance(groups, str):
        frame = nw.from_native(data, pass_through=True)
        if isinstance(frame, nw.DataFrame) and groups in frame.columns:
            return frame.drop(groups).to_native(), frame[groups].to_numpy()
    return data, groups


def group_codes(groups: Any, given: Table, rows: Integers) -> tuple[Integers, list[Hashable]]:
    """Each of these `rows`' group, from 0; and the labels, sorted or in their categories' order."""
    frame = on_rows(groups, "groups", given, rows)
    if frame.shape[1] != 1:
        raise ValueError(f"groups must be one label for each row; got {frame.shape[1]} columns.")
    found = pd.Categorical(frame.iloc[:, 0]).remove_unused_categories()
    return found.codes.astype(np.intp), found.categories.tolist()


def weights_of_rows(row_weights: Any, given: Table, rows: Integers) -> Floats:
    """At these `rows`, over the largest. One whose square would then underflow counts as zero."""
    frame = on_rows(row_weights, "row_weights", given, rows)
    if frame.shape[1] != 1:
        raise ValueError(f"row_weights must be one for each row; got {frame.shape[1]} columns.")
    weights = as_floats(frame, "row_weights")[:, 0]
    for fault, found in {"negative": weights < 0, "infinite": np.isinf(weights)}.items():
        if found.any():
            raise ValueError(
                f"row_weights is {fault} in rows {listing(frame.index[found])}. Correct those; a "
                "weight of zero drops a row."
            )
    if not weights.any():
        raise ValueError("row_weights are all zero, which leaves no row.")
    return np.where(weights > _LEAST_WEIGHT * weights.max(), weights / weights.max(), 0)


def on_rows(data: Any, name: str, given: Table, rows: Integers) -> pd.DataFrame:
    """`data` at these `rows` of `given`: by label if both are labelled, else by position."""
    frame, index = _as_frame(data, name), given.index
    has_labels = isinstance(data, pd.Series | pd.DataFrame) or not is_count(frame.index)
    if has_labels and index is not None and not frame.index.equals(index):
        known = index.isin(frame.index)
        # Labels that only count the rows say nothing of names or dates.
        if known.any() or not (is_count(index) or is_count(frame.index)):
            if not frame.index.is_unique:
                raise ValueError(f"{name} has duplicate row labels. Rename or drop them.")
            if not known[rows].all():
                raise ValueError(
                    f"{name} lacks the rows {listing(index[rows][~known[rows]])} of {given.name}. "
                    "Label both alike, or pass an array to match by position."
                )
            frame = frame.reindex(index)
    if len(frame) != len(given.values):
        raise ValueError(
            f"{name} has {len(frame)} rows but {given.name} has {len(given.values)}. Pass one for "
            f"each row; if the samples are the columns of {given.name}, transpose it."
        )
    frame = frame.iloc[rows].infer_objects()
    if (missing := frame.isna().any(axis=1)).any():
        raise ValueError(
            f"{name} has missing values in rows {listing(frame.index[missing])}. "
            f"Fill them in, or drop those rows of {given.name}."
        )
    return frame


def _as_frame(data: Any, name: str) -> pd.DataFrame:
    import narwhals as nw

    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(other := nw.from_native(data, pass_through=True), nw.DataFrame):
        data = {column.name: column.to_numpy() for column in other.iter_columns()}
    elif np.isscalar(data) or not hasattr(data, "__len__") or isinstance(data, set):
        no_column = ", which names no column" * isinstance(data, str)
        raise TypeError(f"{name} must have a value for each row; got {data!r:.60}{no_column}.")
    elif not isinstance(data, pd.Series | pd.Categorical | pd.Index | list | dict):
        data = list(data) if isinstance(data, tuple) else np.asarray(data)
    return pd.DataFrame(data)
