"""The options `groups` and `row_weights`: from the user's values to a design for the rows."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.by_row import group_codes, split_labels, weights_of_rows
from .._input.messages import traps_reported
from .._input.panel import Panel, Subject, aligned_panel, check_factors, usable_panel
from .._input.table import to_data
from .._input.types import Data, Floats
from ..model._diagnostics import SamplingRecord
from ..moments._groups import Groups
from ..moments._table import Design, column_means

# With fewer, a fold may leave next to nothing to train on.
_LEAST_EFFECTIVE_ROWS = 5


class Sample(NamedTuple):
    panel: Panel  # without empty rows, or those of weight zero
    design: Design
    labels: pd.Index | None  # of the groups
    is_weighted: bool

    @property
    def is_plain(self) -> bool:
        return self.design.groups.size == 1 and not self.is_weighted


def read_sample(
    data: Data,
    factors: Data | None,
    groups: Any,
    row_weights: Any,
    nan_policy: str,
    min_obs: int | None,
    subject: Subject,
) -> Sample:
    """Weights and labels follow their rows, wherever dates or factors move those."""
    if groups is None and row_weights is None:
        panel = _filled(usable_panel(data, factors, nan_policy, min_obs, subject))
        return Sample(panel, Design.plain(len(panel.returns.values)), None, False)
    data, groups = split_labels(data, groups)
    data, row_weights = split_labels(data, row_weights)
    given = to_data(data, "data")
    weights = np.ones(len(given.values))
    if row_weights is not None:
        filled = np.flatnonzero(~np.isnan(given.values).all(axis=1))
        weights[filled] = weights_of_rows(row_weights, given, filled)

    # Groups with centres far apart, one after another, would pass for prices that wander.
    checked = subject._replace(may_be_prices=False)
    numbered = replace(given, places=np.arange(len(weights))).as_data()
    policy = nan_policy if min_obs is None else "pairwise"
    y, f = aligned_panel(numbered, factors, policy, subject if groups is None else checked)
    y, f = (table.rows(weights[y.places] > 0) for table in (y, f))
    with traps_reported():
        kept = None if factors is None else f.as_data()
        panel = _filled(usable_panel(y.as_data(), kept, nan_policy, min_obs, checked))

    places, labels = np.asarray(panel.returns.places), None
    design = Design(weights[places] / weights[places].max(), Groups.one(len(places)))
    if groups is not None:
        codes, names = group_codes(groups, given, places)
        design = design._replace(groups=Groups(codes, len(names)))
        labels = pd.Index(names, tupleize_cols=False)
    return Sample(panel, design, labels, bool(design.row_weights.min() < 1))


def _filled(panel: Panel) -> Panel:
    y, f, dropped = panel
    filled = ~np.isnan(y.values).all(axis=1)
    return panel if filled.all() else Panel(y.rows(filled), f.rows(filled), dropped)


def check_size(sample: Sample, least: int) -> None:
    n, groups = len(sample.panel.returns.values), sample.design.groups.size
    if groups > 1 and n - groups + 1 < least:
        raise ValueError(
            f"data has too few rows within its groups: {n} in {groups} groups, where "
            f"{least + groups - 1} are needed. Is groups a label for each row, and not its name?"
        )
    if n < least:
        raise ValueError(
            f"data has too few rows to leave some out: {n}, where {least} are needed. "
            "Use factor_covariance."
        )
    if (effective_rows := sample.design.effective_rows) < _LEAST_EFFECTIVE_ROWS:
        raise ValueError(
            "row_weights are so unequal that the effective number of rows is only "
            f"{effective_rows:.1f}, where {_LEAST_EFFECTIVE_ROWS} are needed. Trim the largest "
            "weights."
        )


class Deviations(NamedTuple):
    """The rows less their groups' medians, which is how the second moment takes them."""

    panel: Panel
    design: Design
    medians: Floats  # NaN where a group lacks a column

    def as_weighted(self, centres: Floats) -> Floats:
        """Rows whose plain variance is about the weighted one."""
        y, (weights, groups) = self.panel.returns.values, self.design
        if weights.min() == 1:
            return y
        roots = np.sqrt(weights / weights.mean())
        return np.asarray(roots[:, None] * (y - groups.on_rows(centres)))


def within_groups(sample: Sample) -> Deviations:
    """A cell that is alone in its group gives that centre, and says nothing of the covariance."""
    (y, f, dropped), design, groups = sample.panel, sample.design, sample.design.groups
    if groups.size == 1:
        return Deviations(sample.panel, design, np.zeros((1, y.values.shape[1])))
    for table in y, f:
        if not (varies := groups.vary_within(table.values)).all():
            raise ValueError(
                f"{'data' if table is y else 'factors'} has columns that are constant within every "
                f"group, and so have no variance there: {table.names(~varies)}. Drop them."
            )
    medians, are_alone = groups.medians(y.values), groups.on_rows(groups.counts(y.values)) == 1
    y = replace(y, values=np.where(are_alone, np.nan, y.values - groups.on_rows(medians)))
    if f.values.size:
        means = groups.on_rows(groups.means(f.values, design.row_weights))
        check_factors(replace(f, values=f.values - means, name="factors, within the groups,"))
        f = replace(f, values=f.values - groups.on_rows(groups.medians(f.values)))
    kept = ~np.isnan(y.values).all(axis=1)
    return Deviations(Panel(y.rows(kept), f.rows(kept), dropped), design.among(kept), medians)


def located(sample: Sample, rows: Deviations, shifts: Floats) -> tuple[Floats, SamplingRecord]:
    """The centre of all rows, and what the fit keeps. `shifts` are the centres less the medians."""
    was_fitted = rows.design.groups.counts(rows.panel.returns.values) > 0
    centres, design = rows.medians + np.where(was_fitted, shifts, 0), sample.design
    record = SamplingRecord(
        effective_rows=None if sample.is_plain else design.effective_rows,
        groups=sample.labels,
        group_centres=None if sample.labels is None else centres,
    )
    if len(centres) == 1:
        return centres[0], record
    return column_means(centres, design.groups.totals(design.row_weights)), record
