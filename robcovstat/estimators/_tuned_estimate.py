"""The tuned estimate of a table that is already checked, before it gets its labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._input.notes import ColumnsError, Note
from .._input.panel import Panel
from .._input.types import Floats
from .._kernels.runner import Runner, blas_for
from ..model._foreign import Estimator
from ..model._labelling import Method
from ..model._model import Estimate
from ..moments._second_moment import UNCONVERGED, second_moment, warn_unless_converged
from ..moments._table import Design
from ..tuning._families import own_fitter
from ..tuning._observed_factors import mixture_on_factors, mixture_on_joint_moment
from ..tuning._pipeline import Mixture, Settings, best_mixture


class Tuned(NamedTuple):
    estimate: Estimate  # whose location is the first of the centres
    method: Method
    centres: Floats  # a row for each group


def tuned_estimate(
    panel: Panel,
    own: Mapping[Any, Estimator] | None,
    n_folds: int,
    runner: Runner,
    design: Design | None = None,
) -> Tuned:
    """From the user's `own` candidates, or else the default ones. Every row must have a cell."""
    y, f, _ = panel
    try:
        with blas_for(min(y.values.shape)):
            mixture = _mixture(panel, design, own, Settings(n_folds, y.clock is not None, runner))
    except ColumnsError as error:
        raise error.worded(y, f) from None
    estimate = _as_estimate(mixture)
    warn_unless_converged(mixture.converged)
    if not mixture.converged:
        estimate = replace(estimate, notes=(*estimate.notes, Note(UNCONVERGED)))
    method = Method("a mixture", "none", is_definite=own is None, mixture=mixture.table)
    return Tuned(estimate, method, mixture.centres)


def _mixture(
    panel: Panel, design: Design | None, own: Mapping[Any, Estimator] | None, settings: Settings
) -> Mixture:
    y, f = panel.returns.values, panel.factors.values
    if design is not None and f.size:
        return mixture_on_joint_moment(y, f, design, settings)
    if own is None and f.size:
        return mixture_on_factors(y, f, settings)
    fitters = {name: own_fitter(panel, estimator) for name, estimator in (own or {}).items()}
    return best_mixture(second_moment(y, design), fitters, settings, with_defaults=own is None)


def _as_estimate(mixture: Mixture) -> Estimate:
    root, residual = mixture.rest.root, mixture.rest.sparse
    return Estimate(
        loadings=np.hstack([mixture.loadings, root]),
        factor_cov=scipy.linalg.block_diag(mixture.factor_cov, np.eye(root.shape[1])),
        residual=residual,
        location=mixture.centres[0],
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
