"""Parquet, measured by its footer before it is read."""

import io

import numpy as np
import pandas as pd

from ..._input.messages import import_extra
from .limits import Allowance


def read_parquet(data: bytes, allowance: Allowance) -> pd.DataFrame:
    import_extra("pyarrow", "parquet")
    file = import_extra("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    footer = file.metadata
    groups = map(footer.row_group, range(footer.num_row_groups))
    chunks = [group.column(k) for group in groups for k in range(footer.num_columns)]
    allowance.check_cells(sum(chunk.num_values for chunk in chunks))
    allowance.check(sum(chunk.total_uncompressed_size for chunk in chunks))
    # A text is stored once however often it occurs, so it is measured before it is repeated.
    texts = sorted({c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY"})
    frame = _with_labels(pd.read_parquet(io.BytesIO(data), read_dictionary=texts))
    for k, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.CategoricalDtype):
            frame.isetitem(k, _spelled_out(frame.iloc[:, k], allowance))
    return frame


def _with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        return frame
    names = ["" if name is None else name for name in frame.index.names]
    # Joined as a block: inserting into thousands of columns draws a warning from pandas.
    labels = frame.iloc[:, :0].rename_axis(names).reset_index(allow_duplicates=True)
    return pd.concat([labels, frame.reset_index(drop=True)], axis=1)


def _spelled_out(column: pd.Series, allowance: Allowance) -> np.ndarray:
    lengths = np.array([*(len(str(name)) for name in column.cat.categories), 0])
    allowance.check(lengths[column.cat.codes].sum())
    return column.to_numpy()
