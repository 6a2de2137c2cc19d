"""Parquet, as a file or a folder of them, measured before it is read."""

import io
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from ..._input.messages import import_extra
from .._names import ASSETS, key
from .limits import Allowance, RefusedError, read_file
from .signatures import identify

_BATCH_BYTES = 2**28


def read_parquet(data: bytes, allowance: Allowance) -> pd.DataFrame:
    import_extra("pyarrow", "parquet")
    file = import_extra("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    footer = file.metadata
    groups = map(footer.row_group, range(footer.num_row_groups))
    chunks = [group.column(k) for group in groups for k in range(footer.num_columns)]
    widths = [max(8, column.length) for column in file.schema] * footer.num_row_groups
    allowance.check(sum(c.num_values * width for c, width in zip(chunks, widths, strict=True)))
    allowance.check(sum(chunk.total_uncompressed_size for chunk in chunks))
    # A text is stored once however often it occurs, so it is measured before it is repeated.
    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    deltas = [chunk for chunk in texts if any("DELTA" in name for name in chunk.encodings)]
    if deltas:  # pyarrow cannot read these as dictionaries
        _check_in_batches(file, deltas, allowance)
    coded = {c.path_in_schema for c in texts} - {c.path_in_schema for c in deltas}
    frame = pd.read_parquet(io.BytesIO(data), read_dictionary=sorted(coded))
    for field in file.schema_arrow:  # pandas leaves days as Python's objects, which are slow
        if str(field.type).startswith("date") and field.name in frame:
            frame[field.name] = file.read([field.name])[0].to_numpy()
    frame = _with_labels(frame)
    size = 0
    for _, column in frame.select_dtypes("category").items():
        lengths = np.array([*(len(str(name)) for name in column.cat.categories), 0])
        allowance.check(size := size + lengths[column.cat.codes].sum())
    return frame


def _check_in_batches(file: Any, chunks: list[Any], allowance: Allowance) -> None:
    """No text is longer than the chunk that holds it."""
    rows = max(64, _BATCH_BYTES // max(1, *(chunk.total_uncompressed_size for chunk in chunks)))
    size = 0
    for batch in file.iter_batches(min(rows, 2**16), columns={c.path_in_schema for c in chunks}):
        allowance.check(size := size + batch.nbytes)


def _with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        return frame
    names = ["" if name is None else name for name in frame.index.names]
    # Joined as a block: inserting into thousands of columns draws a warning from pandas.
    labels = frame.iloc[:, :0].rename_axis(names).reset_index(allow_duplicates=True)
    return pd.concat([labels, frame.reset_index(drop=True)], axis=1)


def read_folder(folder: Path) -> pd.DataFrame:
    """The files' rows together. A subfolder such as ticker=KO gives its rows a column."""
    paths = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    paths = [path for path in paths if not any(part[0] in "._" for part in path.parts)]
    if not paths:
        raise RefusedError("it is a folder with no Parquet file. Name one file.")
    allowance = Allowance(sum((folder / path).stat().st_size for path in paths))
    frames, partitions, cells = [], [], 0
    for path in paths:
        if identify(data := read_file(folder / path)) != "parquet":
            raise RefusedError(f"it is a folder, and {path} in it is not Parquet. Name one file.")
        frames.append(read_parquet(data, allowance))
        pairs = (unquote(part).partition("=") for part in path.parts[:-1] if "=" in part)
        partitions.append({name: value for name, _, value in pairs})
        allowance.check_cells(cells := cells + frames[-1].size)
    lengths = list(map(len, frames))
    allowance.check_cells(sum(lengths) * len(set().union(*frames)))
    rows = pd.concat(frames, ignore_index=True)
    keys = pd.DataFrame(partitions).replace("__HIVE_DEFAULT_PARTITION__", "").astype("category")
    idle = _idle(keys, rows.drop(columns=list(keys), errors="ignore"))
    rows = rows.drop(columns=idle, errors="ignore")  # polars writes them in the files too
    keys = keys.drop(columns=[*idle, *rows], errors="ignore").iloc[np.repeat(keys.index, lengths)]
    first = int(rows.columns[0] == "")  # row numbers stay in front
    return pd.concat(
        [rows.iloc[:, :first], keys.set_axis(rows.index), rows.iloc[:, first:]], axis=1
    )


def _idle(keys: pd.DataFrame, rows: pd.DataFrame) -> list[str]:
    """A number such as year=2024 or part=3 is no asset: it stays only to tell rows apart."""
    kinds = [(name, dtype.kind) for name, dtype in rows.dtypes.items()]
    labels = rows.loc[:, [kind != "f" and (name, kind) != ("", "i") for name, kind in kinds]]
    if labels.empty or labels.duplicated().any():
        return []
    numbered = (name for name in keys.columns if keys[name].astype(str).str.isdigit().all())
    return [name for name in numbered if key(name) not in ASSETS]
