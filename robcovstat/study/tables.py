"""The table that a paper prints."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from .._input.options import integer
from ..files._writing import replacing
from ._table import KEYS, as_errors

# Brackets and stars are braced, since after a line break LaTeX would read them as its options.
_IN_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " ",
}  # fmt: skip


class ErrorTable(pd.DataFrame):
    """The DataFrame of `error_table`. Its ``to_latex`` keeps every name as text."""

    @property
    def _constructor(self) -> type["ErrorTable"]:
        return ErrorTable

    def to_latex(  # type: ignore[override]
        self,
        buf: str | Path | IO[str] | None = None,
        *,
        caption: str | None = None,
        label: str | None = None,
    ) -> str | None:
        """A ``tabular`` for booktabs; in a ``table`` if it has a `caption`, which is LaTeX.

        It is written to the path or open file `buf`, or else returned. For pandas' other options,
        call ``pd.DataFrame(table).to_latex(escape=True)``.
        """
        depth = self.index.nlevels
        *upper, lowest = _levels(self.columns)
        lines = [_latex_row([""] * depth + level) for level in upper]
        lines += [_latex_row([*(name or "" for name in self.index.names), *lowest]), r"\midrule"]
        lines += map(_latex_row, zip(*_levels(self.index), *self.to_numpy().T, strict=True))
        start = r"\begin{tabular}{" + "l" * depth + "r" * self.shape[1] + "}"
        lines = [start, r"\toprule", *lines, r"\bottomrule", r"\end{tabular}"]
        if given := [f"\\{k}{{{x}}}" for k, x in {"caption": caption, "label": label}.items() if x]:
            lines = [r"\begin{table}", *given, *lines, r"\end{table}"]
        text = "\n".join(lines) + "\n"
        if buf is None:
            return text
        if hasattr(buf, "write"):
            buf.write(text)
        else:
            with replacing(Path(buf).expanduser()) as scratch:
                scratch.write_text(text, encoding="utf-8")
        return None


def _levels(labels: pd.Index) -> list[list[Any]]:
    """The labels of each level. The outermost of several stands only at the start of its run."""
    first, *others = (labels.get_level_values(k).tolist() for k in range(labels.nlevels))
    if others:
        first = [x if k == 0 or x != first[k - 1] else "" for k, x in enumerate(first)]
    return [first, *others]


def _latex_row(cells: Iterable[Any]) -> str:
    return " & ".join(str(cell).translate(str.maketrans(_IN_LATEX)) for cell in cells) + r" \\"


def error_table(errors: pd.DataFrame, *, digits: int | None = None) -> ErrorTable:
    """Each estimator's "mean (standard error)", with a row for each design and loss.

    A cell whose estimator failed on some samples says so, and its mean is that of the others.
    One with infinite losses counts them, and has no mean.

    Parameters
    ----------
    errors : DataFrame
        From `compare_estimators`, `compare_on_data` or `simulate_errors`, or several concatenated.
    digits : int, optional
        The decimals; by default enough for two digits of a row's median standard error.

    Returns
    -------
    ErrorTable
        A DataFrame of text, whose ``to_latex(path)`` keeps names as text.

    Examples
    --------
    >>> errors = pd.DataFrame({"replication": [0, 1, 2], "error": [1.0, 2.0, np.nan]})
    >>> error_table(errors.assign(design="mine", norm="max", estimator="a")).iloc[0, 0]
    '1.50 (0.50), 1 of 3 failed'
    """
    table, digits = as_errors(errors), None if digits is None else integer(digits, "digits", 0)
    names, rows = table["estimator"].drop_duplicates().tolist(), {}
    for key, study in table.groupby(KEYS[:2], sort=False, observed=True):
        groups = {
            name: own["error"]
            for name, own in study.groupby("estimator", sort=False, observed=True)
        }
        decimals = _decimals(groups.values()) if digits is None else digits
        rows[key] = [_cell(groups[name], decimals) if name in groups else "" for name in names]
    index = pd.MultiIndex.from_tuples(list(rows), names=["design", "loss"])
    return ErrorTable(list(rows.values()), index, pd.Index(names, tupleize_cols=False))


def _decimals(groups: Iterable["pd.Series[float]"]) -> int:
    """Enough for two digits of the median standard error, or else four of the largest loss."""
    finite = [own[np.isfinite(own)] for own in groups]
    spreads = np.array([own.sem() for own in finite], dtype=float)
    spreads = spreads[spreads > 0]
    usual = np.median(spreads) if spreads.size else pd.concat(finite).abs().max() / 100
    return max(1 - math.floor(math.log10(usual)), 0) if usual > 0 else 2


def _cell(errors: "pd.Series[float]", decimals: int) -> str:
    failed = int(errors.isna().sum())
    if failed == len(errors):
        return f"all {failed} failed"
    values = errors.dropna().to_numpy(dtype=float)
    if infinite := int(np.isinf(values).sum()):
        cell = f"{infinite} of {len(errors)} infinite"
    else:
        cell = f"{values.mean():.{decimals}f}"
    if len(values) > 1 and not infinite:
        cell += f" ({values.std(ddof=1) / math.sqrt(len(values)):.{decimals}f})"
    return f"{cell}, {failed} of {len(errors)} failed" if failed else cell
