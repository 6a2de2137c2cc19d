"""The one call for a sample of any kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from .._input.messages import warn
from .._input.notes import ColumnsError, Note
from .._input.options import choice, integer
from .._input.panel import Panel, Subject, usable_panel
from .._input.table import EM_REMEDY
from .._input.types import Data
from .._kernels.runner import Runner, blas_for
from ..exceptions import ConvergenceWarning
from ..model._foreign import Estimator, as_estimators
from ..model._labelling import Method, labelled_fit
from ..model._missingness import unseen_pair_notes
from ..model._model import Estimate
from ..model._variance_check import variance_notes
from ..model.result import FactorCovariance
from ..moments._second_moment import second_moment
from ..tuning._families import own_fitter
from ..tuning._observed_factors import mixture_on_factors
from ..tuning._pipeline import Mixture, Settings, best_mixture

_LEAST_ROWS = 10
_UNCONVERGED = (
    "the EM algorithm did not converge, so the entries of columns with many missing values may be "
    "off. Leave out those with the fewest values, with min_obs."
)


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
    15 latent factors beside a thresholded residual. All start from one second moment, in which
    large rows are capped and missing values are filled by EM. The weights of the mixture minimise
    the Gaussian loss of the held-out rows. The cap fades as rows are added, so with many rows the
    result is the sample covariance, whatever the law.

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
    choice(nan_policy, "nan_policy", ("raise", "em", "pairwise"))
    # The checks on input, and our other estimators as candidates, know gaps by that name.
    policy = "raise" if nan_policy == "raise" else "pairwise"
    subject = Subject.checked(False, prices)._replace(gap_remedy=EM_REMEDY)
    y, f, dropped = usable_panel(data, factors, policy, min_obs, subject)
    filled = ~np.isnan(y.values).all(axis=1)
    panel = Panel(y, f, dropped) if filled.all() else Panel(y.rows(filled), f.rows(filled), dropped)
    (n, p), r = panel.returns.values.shape, f.values.shape[1]
    if n < _LEAST_ROWS + 2 * r:
        raise ValueError(
            f"data has too few rows to leave some out: {n}, where {_LEAST_ROWS + 2 * r} are "
            "needed. Use factor_covariance."
        )
    n_folds, runner = integer(n_folds, "n_folds", 2, n), Runner.checked(n_jobs, progress)
    own = None if candidates is None else as_estimators(candidates, "candidates", policy)
    try:
        with blas_for(min(n, p)):
            mixture = _mixture(panel, own, Settings(n_folds, y.clock is not None, runner))
    except ColumnsError as error:
        raise error.worded(y, f) from None

    estimate = _as_estimate(mixture)
    notes = unseen_pair_notes(y) + variance_notes(estimate.matrix.variances, y.values)
    if not mixture.converged:
        warn(_UNCONVERGED, ConvergenceWarning)
        notes += (Note(_UNCONVERGED),)
    if own is not None:  # what the factors explain is inside each candidate
        panel = panel._replace(factors=panel.factors.among(np.zeros(r, dtype=bool)))
    method = Method("a mixture", "none", is_definite=own is None, mixture=mixture.table)
    return labelled_fit(replace(estimate, notes=estimate.notes + notes), panel, method)


def _mixture(panel: Panel, own: Mapping[Any, Estimator] | None, settings: Settings) -> Mixture:
    y, f = panel.returns.values, panel.factors.values
    if own is None and f.size:
        return mixture_on_factors(y, f, settings)
    fitters = {name: own_fitter(panel, estimator) for name, estimator in (own or {}).items()}
    return best_mixture(second_moment(y), fitters, settings, with_defaults=own is None)


def _as_estimate(mixture: Mixture) -> Estimate:
    root, residual = mixture.rest.root, mixture.rest.sparse
    return Estimate(
        loadings=np.hstack([mixture.loadings, root]),
        factor_cov=scipy.linalg.block_diag(mixture.factor_cov, np.eye(root.shape[1])),
        residual=residual,
        location=mixture.location,
        n_latent=root.shape[1],
        pairs_kept=int(np.count_nonzero(residual.values)),
        notes=tuple(
            Note(
                f"the candidate {row.candidate!r} was left out: {row.cause.rstrip('.')}.",
                advice="See .mixture.",
            )
            for row in mixture.table
            if row.cause is not None
        ),
    )
