"""The one call for a sample of any kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._input.notes import ColumnsError
from .._input.options import integer
from .._input.panel import Panel, Subject, usable_panel
from .._input.types import Data
from .._kernels.runner import Runner, blas_for
from ..model._foreign import as_estimators
from ..model._labelling import Method, labelled_fit
from ..model._options import SAMPLE_REPAIRS, Options
from ..model._variance_check import variance_notes
from ..model.result import FactorCovariance
from ..stages.pilots.huber import Huber
from ..stages.threshold import as_rule
from ..tuning._candidates import factor_counts
from ..tuning._families import DefaultFamily, Family, OwnFamily
from ..tuning._pipeline import tuned

_LEAST_ROWS = 10


def tuned_covariance(
    data: Data,
    factors: Data | None = None,
    *,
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
    15 latent factors beside a thresholded residual. All see rows that are weighted against
    heavy tails. The weights of the mixture maximise a Student likelihood of the held-out rows.

    Parameters
    ----------
    data : (n, p) array or DataFrame
        One row an observation, and at least 10 of them.
    factors : (n, r) array, Series or DataFrame, optional
        Observed factors. The default candidates then estimate what those leave, and
        `factor_covariance` is one more.
    candidates : mapping of names to estimators, optional
        Your own, in place of the default ones, as in `compare_estimators`. One that fails or is
        indefinite on any fold is left out, with a warning.
    n_folds : int
        Dated rows form contiguous folds. The order of other rows has no effect.
    nan_policy : {"raise", "pairwise"}
        "pairwise" takes gaps. Your own candidates then get them too.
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
    - Smyth and Wolpert (1999), Machine Learning 36, 59-83.
    - Kent and Tyler (1991), Annals of Statistics 19, 2102-2119.
    - Ledoit and Wolf (2022), Bernoulli 28, 1519-1547. https://doi.org/10.3150/20-BEJ1315

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal((200, 101))
    >>> fit = tuned_covariance(z[:, 1:] + z[:, :-1])  # neighbours are correlated
    >>> fit.mixture["weight"].idxmax()
    'no factors, sparse residual'
    """
    y, f, dropped = usable_panel(data, factors, nan_policy, min_obs, Subject.checked(False, prices))
    filled = ~np.isnan(y.values).all(axis=1)
    panel = Panel(y, f, dropped) if filled.all() else Panel(y.rows(filled), f.rows(filled), dropped)
    (n, p), r = panel.returns.values.shape, f.values.shape[1]
    if n < _LEAST_ROWS + 2 * r:
        raise ValueError(
            f"data has too few rows to leave some out: {n}, where {_LEAST_ROWS + 2 * r} are "
            "needed. Use factor_covariance."
        )
    n_folds, runner = integer(n_folds, "n_folds", 2, n), Runner.checked(n_jobs, progress)
    family: Family
    if candidates is None:
        counts = factor_counts(n - r - -(-n // n_folds), p)
        family = DefaultFamily(panel, _paper_options(replace(runner, progress=False)), counts)
    else:
        family = OwnFamily(panel, as_estimators(candidates, "candidates", nan_policy))
    try:
        with blas_for(p):
            model, mixture = tuned(panel, family, n_folds, runner)
    except ColumnsError as error:
        raise error.worded(y, f) from None
    model = replace(model, notes=model.notes + variance_notes(model.matrix.variances, y.values))
    if candidates is not None:  # what the factors explain is inside each candidate
        panel = panel._replace(factors=panel.factors.among(np.zeros(r, dtype=bool)))
    method = Method("a mixture", "none", is_definite=candidates is None, mixture=mixture)
    return labelled_fit(model, panel, method)


def _paper_options(runner: Runner) -> Options:
    """The defaults of `factor_covariance`, with observed factors."""
    repairs = frozenset(SAMPLE_REPAIRS)
    return Options(Huber(True, runner), None, as_rule("soft"), "soft", None, repairs, 0, 0.0)
