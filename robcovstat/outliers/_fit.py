"""The tuned estimate of what the search has left."""

from dataclasses import replace

import numpy as np

from .._input.panel import Panel, Subject, aligned_panel
from .._input.table import Table
from .._kernels.runner import Runner
from ..estimators._tuned_estimate import tuned_estimate
from ..model._labelling import labelled_fit
from ..model._missingness import unseen_pair_notes
from ..model.result import FactorCovariance
from ._columns import Dropped
from ._verdict import Verdict

_N_FOLDS = 5


def fit_without(y: Table, found: Verdict, dropped: Dropped, runner: Runner) -> FactorCovariance:
    """A column that would not vary, such as a flag that marks the outliers, keeps all its cells."""
    values = np.where(found.unfit_cells | found.unfit_rows[:, None], np.nan, y.values)
    flat = ~(np.fmin.reduce(values) < np.fmax.reduce(values))
    values[:, flat] = y.values[:, flat]
    y = replace(y, values=values).rows((values == values).any(axis=1))
    # This puts dated rows in order, which the folds need.
    y, f = aligned_panel(y.as_data(), None, "pairwise", Subject(False, may_be_prices=False))
    panel = Panel(y, f, dropped)
    estimate, method, _ = tuned_estimate(panel, None, _N_FOLDS, runner)
    return labelled_fit(
        replace(estimate, notes=estimate.notes + unseen_pair_notes(y)), panel, method
    )
