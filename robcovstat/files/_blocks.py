"""Several tables set abreast, each with its own column of dates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._input.clock import Clock
from ._cells import Cells
from ._names import CLOSES, first, root
from ._options import Options
from ._stamps import Stamps, parse_stamps


def side_by_side(cells: Cells, dates: tuple[int, ...]) -> dict[int, list[int]] | None:
    """Each column of dates with the values beside it, if the table is several set abreast."""
    if len(dates) < 2:
        return None
    starts = sorted(dates)
    blocks: dict[int, list[int]] = {k: [] for k in starts}
    dates_lead = starts[0] == min(cells.names)
    if not dates_lead and starts[-1] != max(cells.names):
        return None
    for k in cells.names.keys() - blocks.keys():
        blocks[starts[np.searchsorted(starts, k) - dates_lead]].append(k)
    # A bar's closing time stands among its fields, and starts no table of its own.
    closes = {first({k: cells.names[k] for k in each}, CLOSES) is None for each in blocks.values()}
    if len(closes) > 1:
        return None
    are_namesakes = len({root(cells.names[k]) for k in starts}) == 1
    for k, values in blocks.items():
        filled = (cells.labels(k) != "").to_numpy()
        if not values or len(cells.distinct(k)) < filled.sum():
            return None
        if not (filled[0] or are_namesakes):  # such as the dates of dividends
            return None
    return blocks


def aligned(cells: Cells, blocks: dict[int, list[int]], options: Options) -> tuple[Stamps, Cells]:
    """The blocks' values on the union of their dates."""
    cells = cells.without(list(blocks)).without_text()
    written = cells.frame.astype(dict.fromkeys(cells.unparsed(), object))
    frames, clocks = [], []
    for k, columns in blocks.items():
        columns = [each for each in sorted(columns) if each in cells.names]
        texts = cells.labels(k)
        dated = (texts != "").to_numpy()
        values = cells.numbers(columns)[0]
        if (stray := ~dated & ~np.isnan(values).all(axis=1)).any():
            raise ValueError(f"line {texts.index[stray][0]} has no date in column {k + 1}.")
        clocks.append(parse_stamps(texts[dated], options).by_row)
        frames.append(written.loc[dated, columns].set_axis(clocks[-1].stamps))
    if len({clock.instants is None for clock in clocks}) > 1:
        raise ValueError("only some of its columns of dates give a time zone. Give all or none.")
    joined = pd.concat(frames, axis=1, sort=True).reindex(columns=cells.frame.columns)
    local = pd.concat(clock.local.to_series(clock.stamps) for clock in clocks)
    union = Clock.of(pd.DatetimeIndex(joined.index))
    union = replace(union, local=pd.DatetimeIndex(local.groupby(level=0).first()))
    return Stamps(np.arange(len(joined)), union), replace(cells, frame=joined)
