"""What a fit says of rows: their distances, their likelihood, and the cells that they lack."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.linalg

from .._input.frames import is_shown, unpack
from .._input.matrix import positions
from .._input.table import as_floats
from .._input.types import Data, Floats, Integers, LikeInput
from .._matrices.entries import LARGEST_HELD
from .._matrices.solver import factorised
from .._matrices.sparse import SparseSymmetric
from ..stages._series import patterns

_INDEFINITE = "The covariance is not positive definite. Fit it again with its default repairs."


class Rows(NamedTuple):
    """In the order of the fit's columns, with NaN at gaps."""

    values: Floats
    names: pd.Index | None
    is_single: bool

    def labelled(self, result: Floats, columns: pd.Index | None = None) -> LikeInput:
        """One value a row, or one row of `columns` a row, in the form that the rows came in."""
        if self.is_single:
            return float(result[0]) if columns is None else result[0]
        if self.names is None:
            return result
        return (
            pd.Series(result, self.names)
            if columns is None
            else pd.DataFrame(result, self.names, columns)
        )


def read_rows(data: Data, columns: pd.Index | None, size: int, dropped: pd.Index) -> Rows:
    """A table, or one row as a vector. It may hold the columns that the fit left out."""
    found = unpack(pd.Series(data) if isinstance(data, dict) else data, "rows")
    values, labels = as_floats(found, "rows"), found.labels(-1)
    if found.time_across:
        values, labels = values.T, found.labels(0)
    if values.ndim not in (1, 2):
        raise ValueError(f"rows must be (observations, variables); got shape {values.shape}.")
    is_single = values.ndim == 1 and (size > 1 or len(values) == 1)
    if values.ndim == 1 and not is_single:
        labels = None
    values = values[None] if is_single else values.reshape(len(values), -1)
    if columns is not None and labels is not None:
        kept = ~labels.isin(dropped)
        values = values[:, kept][:, positions(labels[kept], columns, "rows")]
    elif columns is None and len(dropped) and values.shape[1] == size + len(dropped):
        values = np.delete(values, dropped.to_numpy(dtype=int), axis=1)
    if values.shape[1] != size:
        raise ValueError(f"rows must have the fit's {size} columns; got shape {values.shape}.")
    if np.isinf(values).any():
        raise ValueError("rows has infinite values. Correct them, or make them NaN.")
    is_pandas = isinstance(data, pd.DataFrame | pd.Series) and is_shown(found.labels(0))
    return Rows(values, found.labels(0) if is_pandas else None, is_single)


class Solved(NamedTuple):
    """For each row, over the cells o that it has. A row with none gets NaN."""

    solutions: Floats  # Σₒₒ⁻¹ xₒ, with zeros at gaps
    distances: Floats  # xₒᵀ Σₒₒ⁻¹ xₒ
    log_dets: Floats  # log det 2π Σₒₒ


def solved_rows(x: Floats, root: Floats, residual: SparseSymmetric) -> Solved:
    """For centred rows, under ``root @ root.T + residual``. Each pattern of gaps is solved once."""
    solutions, log_dets = np.zeros_like(x), np.full(len(x), np.nan)
    dense = residual.add_to(root @ root.T) if len(root) <= LARGEST_HELD else None
    for cells, rows in patterns(x.T):
        if cells.size:
            solve, log_det = (
                _by_woodbury(root, residual, cells) if dense is None else _by_cholesky(dense, cells)
            )
            solutions[np.ix_(rows, cells)] = solve(x[np.ix_(rows, cells)].T).T
            log_dets[rows] = log_det + len(cells) * np.log(2 * np.pi)
    distances = np.where(np.isnan(log_dets), np.nan, np.nansum(solutions * x, axis=1))
    return Solved(solutions, distances, log_dets)


def _by_cholesky(dense: Floats, cells: Integers) -> tuple[Callable[[Floats], Floats], float]:
    factor, failed = scipy.linalg.lapack.dpotrf(dense[np.ix_(cells, cells)], lower=1)
    if failed:
        raise ValueError(_INDEFINITE)
    return lambda b: scipy.linalg.cho_solve((factor, True), b), 2 * np.log(np.diag(factor)).sum()


def _by_woodbury(
    root: Floats, residual: SparseSymmetric, cells: Integers
) -> tuple[Callable[[Floats], Floats], float]:
    """Woodbury's identity, and det(R + GGᵀ) = det R det(I + GᵀR⁻¹G)."""
    found = factorised(residual.among(np.isin(np.arange(len(root)), cells)))
    if found is None:
        raise ValueError(_INDEFINITE)
    (solve, log_det), own = found, root[cells]
    solved_root = solve(own)
    core = np.eye(own.shape[1]) + own.T @ solved_root

    def solve_whole(b: Floats) -> Floats:
        return np.asarray(solve(b) - solved_root @ np.linalg.solve(core, solved_root.T @ b))

    return solve_whole, log_det + np.linalg.slogdet(core)[1]
