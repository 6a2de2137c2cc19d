"""The one call for a sample of any kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._input.options import integer
from .._input.panel import em_options
from .._input.types import Data
from .._kernels.runner import Runner
from ..model._foreign import as_estimators
from ..model._labelling import labelled_fit
from ..model._missingness import unseen_pair_notes
from ..model._variance_check import variance_notes
from ..model.result import FactorCovariance
from ._sampling import check_size, located, read_sample, within_groups
from ._tuned_estimate import tuned_estimate

_LEAST_ROWS = 10


def tuned_covariance(
    data: Data,
    factors: Data | None = None,
    *,
    groups: Any = None,
    row_weights: Any = None,
    candidates: Mapping[Any, Any] | None = None,
    n_folds: int = 5,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    progress: bool = False,
    min_obs: int | None = None,
    prices: bool | None = None,
) -> FactorCovariance:
    """The mixture of many estimates of a covariance that best predicts rows left out.

    The default candidates are a diagonal, the sample covariance, its nonlinear shrinkage, and 0 to
    15 latent factors beside a thresholded residual. All start from one second moment, in which
    large rows are capped and missing values are filled by EM. The weights of the mixture minimise
    the Gaussian loss of the held-out rows. The cap fades as rows are added, so with many rows the
    result is the sample covariance, whatever the distribution.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        One row an observation, and at least 10 of them.
    factors : (n, r) array, Series or DataFrame, optional
        Observed factors. The default candidates then estimate what those leave, and
        `factor_covariance` is one more.
    groups : labels, or the name of a column of `data`, optional
        One for each row. The result is then the covariance within groups, pooled, as discriminant
        analysis and MANOVA need it, and it keeps the ``group_centres``. A group may be of any size.
    row_weights : numbers, or the name of a column of `data`, optional
        Survey weights: how much of the population each row stands for, on any scale. Shrinkage
        follows the effective number of rows, (Σ w)² / Σ w², so these are not counts of copies. A
        weight of zero drops its row. Like `groups`, a Series is matched to the rows by label.
    candidates : mapping of names to estimators, optional
        Your own, in place of the default ones, as in `compare_estimators`. One that fails or is
        indefinite on any fold is left out, with a warning. They take no groups or weights.
    n_folds : int
        Dated rows are left out in contiguous stretches. The order of other rows has no effect.
    nan_policy : {"raise", "em", "pairwise"}
        "em" takes missing values, which may depend on the row's observed cells (missing at
        random). "pairwise" means the same here. Your own candidates get them as NaN.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.
    min_obs, prices
        As in `factor_covariance`.

    Returns
    -------
    FactorCovariance
        Its ``mixture`` has each candidate's weight and its own loss. Its latent factors are the
        mixture's low-rank part, so ``n_latent`` counts no real factors, and ``tau`` is 0.

    References
    ----------
    - Dempster, Laird and Rubin (1977), Journal of the Royal Statistical Society, Series B 39, 1-38.
    - Maronna (1976), Annals of Statistics 4, 51-67.
    - Ledoit and Wolf (2022), Bernoulli 28, 1519-1547. https://doi.org/10.3150/20-BEJ1315

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((200, 101))
    >>> fit = tuned_covariance(z[:, 1:] + z[:, :-1])  # neighbours are correlated
    >>> fit.mixture["weight"].idxmax()
    'no factors, sparse residual'
    """
    policy, subject = em_options(nan_policy, prices)
    sample = read_sample(data, factors, groups, row_weights, policy, min_obs, subject)
    panel, (n, r) = sample.panel, sample.panel.factors.values.shape
    check_size(sample, _LEAST_ROWS + 2 * r)
    n_folds, runner = integer(n_folds, "n_folds", 2, n), Runner.checked(n_jobs, progress)
    own = None if candidates is None else as_estimators(candidates, "candidates", policy)
    if own is not None and not sample.is_plain:
        raise ValueError(
            "candidates see only the rows, and would ignore groups and row_weights. Leave out "
            "candidates, or those options."
        )
    rows = within_groups(sample)
    design = None if sample.is_plain else rows.design
    estimate, method, shifts = tuned_estimate(rows.panel, own, n_folds, runner, design)
    location, record = located(sample, rows, shifts)
    notes = estimate.notes + unseen_pair_notes(rows.panel.returns)
    notes += variance_notes(estimate.matrix.variances, rows.as_weighted(shifts))
    if own is not None:  # what the factors explain is inside each candidate
        panel = panel._replace(factors=panel.factors.among(np.zeros(r, dtype=bool)))
    return labelled_fit(
        replace(estimate, location=location, notes=notes), panel, method._replace(sampling=record)
    )
