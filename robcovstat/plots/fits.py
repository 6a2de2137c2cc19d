"""Plots of a sample and of its fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._input.matrix import as_symmetric, require_variances
from .._input.options import integer, number
from .._input.types import Data, Floats, Mask
from ..inference.correlations import CorrelationTest
from ..model._rows import read_rows
from ..model.result import FactorCovariance
from ..outliers.result import Outliers
from ..study.diagnostics import qq_points, spectrum
from ._drawing import axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A distance so many times its quantile would flatten all the others on a linear axis.
_LOG_BEYOND = 20


def qq(data: Data, df: float = math.inf, *, ax: Axes | None = None) -> Axes:
    """All values of `data` against the normal, or Student's t with `df` degrees of freedom."""
    points, ax = qq_points(data, df), axes_or_new(ax)
    ax.plot(points["theoretical"], points["sample"], ".", markersize=4)
    ax.set_ylim(ax.get_ylim())  # a heavier law's line would dwarf the data
    ax.plot(points["theoretical"], points["line"], color="C3", linewidth=1)
    law = "Normal" if math.isinf(df) else f"t({df:g})"
    ax.set(xlabel=f"{law} quantiles", ylabel="Sample quantiles")
    return ax


def eigenvalue_histogram(cov: Data, *, bins: int = 30, ax: Axes | None = None) -> Axes:
    """The logarithms of a covariance's eigenvalues, without those that are zero or negative."""
    values, ax = spectrum(cov)["eigenvalue"].to_numpy(), axes_or_new(ax)
    ax.hist(np.log10(values[values > 1e-12 * values[0]]), bins, log=True, edgecolor="white")
    ax.set(xlabel="log₁₀ eigenvalue", ylabel="Count")
    return ax


def residual_share(cov: Data, *, most: int = 30, ax: Axes | None = None) -> Axes:
    """The share of the total variance left after removing up to `most` principal components."""
    ax = axes_or_new(ax)
    ax.plot([1, *spectrum(cov)["residual_share"].iloc[:most]], "o-", markersize=3)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Components removed", ylabel="Share of variance left", ylim=(0, 1.03))
    return ax


def residual_heatmap(
    residual: Data | FactorCovariance, *, cluster: bool = True, ax: Axes | None = None
) -> Axes:
    """The correlations of a fit's residual, or of any covariance; `cluster` groups like assets."""
    from scipy.cluster import hierarchy

    if isinstance(residual, FactorCovariance):
        residual = residual.residual_cov
    matrix, ax = as_symmetric(residual, "residual"), axes_or_new(ax)
    sd = np.sqrt(require_variances(matrix))
    correlation, order = matrix.values / np.outer(sd, sd), np.arange(len(sd))
    if cluster and len(sd) > 2:
        distances = np.maximum(1 - correlation[np.triu_indices(len(sd), 1)], 0)
        order = hierarchy.leaves_list(hierarchy.linkage(distances, "average"))
    np.fill_diagonal(correlation, 0)
    limit = np.abs(correlation).max() or 1.0
    image = ax.imshow(correlation[np.ix_(order, order)], "RdBu_r", vmin=-limit, vmax=limit)
    ax.figure.colorbar(image, ax=ax, label="Residual correlation (diagonal left out)")
    if matrix.columns is not None and len(sd) <= 40:
        names = [literal(label) for label in matrix.columns[order]]
        ax.set_xticks(range(len(sd)), names, rotation=90, fontsize="small")
        ax.set_yticks(range(len(sd)), names, fontsize="small")
    return ax


def correlated_pairs(test: CorrelationTest, *, most: int = 40, ax: Axes | None = None) -> Axes:
    """The pairs that `correlation_test` found, among the `most` columns with the strongest ones."""
    from scipy.cluster import hierarchy

    ax, ends = (
        axes_or_new(ax),
        [
            test.columns.get_indexer(pd.Index(test.pairs[side], tupleize_cols=False))
            for side in ("first", "second")
        ],
    )
    ax.set_title(f"{len(test.pairs):,} pairs found, at a false discovery rate of {test.fdr:.0%}")
    shown = pd.Index(pd.unique(np.column_stack(ends).ravel())[: integer(most, "most", 2)])
    if shown.empty:
        ax.set(xticks=[], yticks=[])
        return ax
    i, j = (shown.get_indexer(pd.Index(side)) for side in ends)
    matrix, inside = np.zeros((len(shown), len(shown))), (i >= 0) & (j >= 0)
    matrix[i[inside], j[inside]] = matrix[j[inside], i[inside]] = test.pairs["correlation"][inside]
    order = hierarchy.leaves_list(
        hierarchy.linkage(1 - np.abs(matrix[np.triu_indices(len(shown), 1)]), "average")
    )
    image = ax.imshow(
        np.ma.masked_equal(matrix[np.ix_(order, order)], 0), "RdBu_r", vmin=-1, vmax=1
    )
    ax.figure.colorbar(image, ax=ax, label="Residual correlation")
    names = [literal(label) for label in test.columns[shown[order]]]
    size = min(9, 260 / len(names))
    ax.set_xticks(range(len(names)), names, rotation=90, fontsize=size)
    ax.set_yticks(range(len(names)), names, fontsize=size)
    return ax


def cv_curve(fit: FactorCovariance, *, ax: Axes | None = None) -> Axes:
    """The held-out loss against τ of a fit with ``tau="cv"``, and the τ that was used."""
    curve = fit.cv_curve
    if curve is None:
        raise ValueError('fit has no cross-validation curve. Fit it with tau="cv".')
    ax = axes_or_new(ax)
    ax.plot(curve.index, curve, "o-", markersize=3)
    ax.axvline(fit.tau, color="C3", linewidth=1, label=f"τ = {fit.tau:.3g}")
    ax.set(xlabel="τ", ylabel="Held-out loss")
    ax.legend()
    return ax


def scores(
    fit: FactorCovariance,
    rows: Data,
    components: tuple[int, int] = (1, 2),
    *,
    groups: Any = None,
    level: float = 0.999,
    most: int = 8,
    ax: Axes | None = None,
) -> Axes:
    """The rows on two components, counted from 1, coloured by `groups`, one label a row.

    Of the rows whose distance is beyond the `level` of its χ² distribution, the `most` furthest are
    named.
    """
    first, second = (integer(k, "components", 1) for k in components)
    k, ax = max(first, second), axes_or_new(ax)
    points = np.atleast_2d(np.asarray(fit.scores(rows, k)))[:, [first - 1, second - 1]]
    if groups is None:
        ax.plot(*points.T, ".")
    else:
        if (
            isinstance(groups, pd.Series)
            and isinstance(rows, pd.DataFrame)
            and not groups.index.equals(rows.index)
        ):
            groups = groups.reindex(rows.index)
        codes, labels = pd.factorize(
            np.asarray(groups, dtype=object), sort=True, use_na_sentinel=False
        )
        if len(codes) != len(points):
            raise ValueError(f"groups must have one label for each of the {len(points)} rows.")
        marks = [ax.plot(*points[codes == code].T, ".")[0] for code in range(len(labels))]
        ax.legend(marks, [literal(label) for label in labels], fontsize="small")
    sizes, names, far = _outliers(fit, rows, level)
    _name_points(ax, points, names, np.where(far, sizes, np.nan), most)
    share = np.asarray(fit.components(k).share)
    ax.set_xlabel(f"PC{first}, {share[first - 1]:.0%} of the variance")
    ax.set_ylabel(f"PC{second}, {share[second - 1]:.0%} of the variance")
    return ax


def distances(
    fit: FactorCovariance | Outliers,
    rows: Data | None = None,
    *,
    level: float | None = None,
    most: int = 8,
    ax: Axes | None = None,
) -> Axes:
    """The rows' Mahalanobis distances against the quantiles that normal rows would have.

    Of those beyond the `level` of that distribution, 0.999 by default, the `most` furthest are
    named. A row with missing values is scaled to all columns. Rows that the fit has seen lie too
    low where the columns outnumber them.

    The result of `find_outliers` needs no `rows`, and has its own level. Its distances hold for any
    shape, and the rows that it flags are red.
    """
    from scipy.stats import chi

    ax = axes_or_new(ax)
    if isinstance(fit, Outliers):
        if rows is not None:
            raise ValueError(
                "The result of find_outliers has its own rows. For others, pass its .fit."
            )
        level = fit.level if level is None else number(level, "level", above=0, below=1)
        sizes, names = np.asarray(fit.distances), fit._values.index.astype(str)
        far = np.asarray(fit.pvalue) < 1 - level
        law = chi(len(fit.fit.assets) / fit._inflation, scale=math.sqrt(fit._inflation))
    elif rows is None:
        raise ValueError("rows is missing. Pass the table whose distances from the fit you want.")
    else:
        level = 0.999 if level is None else level
        (sizes, names, far), law = _outliers(fit, rows, level), chi(len(fit.assets))
    order = np.argsort(sizes)[: np.count_nonzero(~np.isnan(sizes))]
    points = np.c_[law.ppf((np.arange(len(order)) + 0.5) / len(order)), sizes[order]]
    ax.plot(*points.T, ".")
    ax.plot(points[:, 0], points[:, 0], color="C3", linewidth=1)
    if not isinstance(fit, Outliers):
        ax.axhline(law.ppf(level), color="black", linestyle="--", linewidth=0.6)
    elif far.any():
        ax.plot(*points[far[order]].T, ".", color="C3")
        if points[-1, 1] > _LOG_BEYOND * points[-1, 0]:
            ax.set_yscale("log")
    _name_points(ax, points, names[order], np.where(far, sizes, np.nan)[order], most, side=-1)
    ax.set(xlabel="Quantile for normal rows", ylabel="Mahalanobis distance")
    return ax


def _outliers(fit: FactorCovariance, rows: Data, level: float) -> tuple[Floats, pd.Index, Mask]:
    """Each row's distance as if it had all columns, its name, and whether it is beyond `level`."""
    from scipy.stats import chi2

    level, p = number(level, "level", above=0, below=1), len(fit.assets)
    given = read_rows(rows, fit._assets, p, fit.dropped.index)
    squares, cells = (
        np.asarray(fit.mahalanobis(given.values)),
        (~np.isnan(given.values)).sum(axis=1),
    )
    names = pd.RangeIndex(len(cells)) if given.names is None else given.names.to_flat_index()
    far = squares > chi2.ppf(level, np.maximum(cells, 1))
    return np.sqrt(squares * p / np.maximum(cells, 1)), names.astype(str), far


def _name_points(
    ax: Axes, points: Floats, names: pd.Index, sizes: Floats, most: int, side: int = 1
) -> None:
    """Those of the largest `sizes`, which are NaN for the points that need no name."""
    rows = np.argsort(-sizes)[: min(integer(most, "most", 0), np.count_nonzero(sizes > 0))]
    ax.autoscale_view()
    spots = ax.transData.transform(points[rows]) * 72 / ax.figure.dpi  # in points
    taken: list[Floats] = []
    for row, spot in zip(rows, spots, strict=True):
        # A name moves down a line at a time, until it is clear of the others.
        name, drop = literal(names[row]), np.zeros(2)
        while any((np.abs(spot + drop - other) < (6 * len(name) + 4, 9)).all() for other in taken):
            drop[1] -= 9
        taken.append(spot + drop)
        line = {"arrowstyle": "-", "linewidth": 0.4, "color": "0.5", "shrinkA": 0}
        ax.annotate(
            name,
            tuple(points[row]),
            (4 * side, 2 + drop[1]),
            textcoords="offset points",
            arrowprops=line if drop.any() else None,
            ha="left" if side > 0 else "right",
            fontsize="small",
        )
