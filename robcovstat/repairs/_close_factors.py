"""Factors that are highly correlated, such as industry portfolios.

An entry-wise pilot's errors swamp the little that sets them apart. So it is applied to their
uncorrelated combinations, and mapped back.
"""

from dataclasses import replace

import numpy as np

from .._input.notes import ColumnsError, Note
from .._input.types import Floats
from ..model._options import Options
from ..model._split import Split, Splitter, split_by_series
from ..stages._whitening import CLOSE_FACTORS, mixing_of
from ..stages.schur import least_correlation_eigenvalues
from ._strength import strength

_TEXT = "the factors {} are highly correlated, so the pilot saw combinations of them."


def with_close_factors(split: Splitter, y: Floats, f: Floats, options: Options) -> Split:
    """The split on ``f M⁻ᵀ``, where M goes from the factors' scales to their covariance's root."""
    r = f.shape[1]
    if r < 2 or options.pilot.is_linear:
        return split(y, f, options)
    whole = mixing_of(f, options.pilot.resists_a_share)
    least = least_correlation_eigenvalues(whole @ whole.T)
    share, detail = strength(least / CLOSE_FACTORS), f"their least eigenvalue is {least:.2g}"
    mixing = share * whole + (1 - share) * np.diag(np.linalg.norm(whole, axis=1))
    inverse = np.linalg.inv(mixing)
    seen = f @ inverse.T if share else f
    try:
        parts = split(y, seen, options)
        if not share:
            return parts
    except ColumnsError as error:
        if error.note.side != "factors":
            raise
        # On few rows the pilot of even these may be indefinite, which the regressions allow for.
        parts = split_by_series(y, f @ inverse.T, options)
        detail = "their pilot is not definite"
    note = Note(_TEXT, np.arange(r), "factors", repair="close factors", details=[detail] * r)
    return replace(
        parts,
        loadings=parts.loadings @ inverse,
        factor_cov=mixing @ parts.factor_cov @ mixing.T,
        factors=parts.factors @ mixing.T,
        notes=(*parts.notes, note),
    )
