"""Any estimators on a real sample, by the rows that they have not seen."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._input.options import integer, number
from .._input.panel import Subject, aligned_panel
from .._input.table import check_values
from .._input.types import Data, Seed
from ..model._foreign import as_estimators
from ._checkpoint import Checkpoint, exact_digest
from ._errors import Losses, chosen_losses
from ._held_out import HELD_OUT_LOSSES, Splitting
from ._table import table_of
from ._trials import Referee, Trial


def compare_on_data(
    data: Data,
    estimators: Mapping[Any, Any],
    factors: Data | None = None,
    *,
    n_splits: int = 20,
    losses: Losses | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    name: Any = "data",
    timeout: float | None = None,
    checkpoint: str | Path | None = None,
) -> pd.DataFrame:
    """Each estimator's losses on rows that it was not fitted on.

    Undated rows are split at random: two thirds are fitted, and a third scored. Of dated rows, an
    unbroken stretch of half is fitted, from a random start, and the quarter that follows is scored.

    The losses are "angular", the mean of ``log(xᵀΣ⁻¹x / p) + log det Σ / p``, which judges only the
    shape and suits any tails; and "gaussian", minus the log-likelihood for each cell. Lower is
    better. Splits share their rows, so a standard error tells what more splits would change, and
    not what another sample would.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        Missing values go to the estimators, and ours get ``nan_policy="pairwise"`` for them.
    estimators : mapping of names to estimators
        As in `compare_estimators`.
    factors : (n, r) array, Series or DataFrame, optional
        For the estimators that take them.
    n_splits : int
        The number of splits, which all estimators share.
    losses : mapping of names to functions, optional
        More losses, each from ``(estimate, rows)`` to a number. The rows are those left out, less
        the means of those fitted.
    name : hashable
        The table's ``design``, by which to tell it from other studies.
    rng, n_jobs, progress, timeout, checkpoint
        As in `compare_estimators`.

    Returns
    -------
    DataFrame
        That of `compare_estimators`, with a ``replication`` for each split.

    Examples
    --------
    >>> from robcovstat import sample_cov, tuned_covariance
    >>> z = np.random.default_rng(0).standard_t(4, (60, 20))
    >>> estimators = {"tuned": tuned_covariance, "sample": sample_cov}
    >>> errors = compare_on_data(z, estimators, n_splits=3, rng=0)
    >>> errors.query("norm == 'angular'").groupby("estimator")["error"].mean().idxmin()
    'tuned'
    """
    y, f = aligned_panel(data, factors, "pairwise", Subject(is_history=False, may_be_prices=False))
    check_values(y, missing_remedy=None, min_rows=6)
    policy = "pairwise" if np.isnan(y.values).any() else "raise"
    referee = Referee(
        list(as_estimators(estimators, "estimators", policy).items()),
        HELD_OUT_LOSSES | chosen_losses(losses, HELD_OUT_LOSSES),
        timeout=None if timeout is None else number(timeout, "timeout", above=0),
    )
    count, saved = integer(n_splits, "n_splits", 1), Checkpoint(checkpoint, rng)
    splitting, streams = Splitting(y, f), np.random.default_rng(saved.rng).spawn(count)
    known_as = exact_digest(y, f, streams[0]) if saved.is_kept else None
    trials = [Trial(name, splitting, *split, known_as) for split in enumerate(streams)]
    return table_of(
        [each for own in referee.outcomes(trials, saved, n_jobs, progress) for each in own]
    )
