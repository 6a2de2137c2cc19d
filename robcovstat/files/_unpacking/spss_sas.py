"""The files of SPSS and SAS, by pyreadstat. Their declared missing values become NaN."""

import io

import pandas as pd

from ..._input.messages import import_extra
from .limits import Allowance, RefusedError

# By pyreadstat's name for each.
FORMATS = {
    "sav": "an SPSS file",
    "por": "an SPSS file",
    "sas7bdat": "a SAS data set",
    "xport": "a SAS transport file",
}


def read_spss_or_sas(
    data: bytes, kind: str, allowance: Allowance, encoding: str | None
) -> pd.DataFrame:
    """A value with a label stays a number, as the answers on a scale must."""
    try:
        library = import_extra("pyreadstat", "spss")
    except ImportError as error:
        raise ImportError(f"It is {FORMATS[kind]}. {error}") from error
    read, options = getattr(library, f"read_{kind}"), {"encoding": encoding} if encoding else {}
    try:
        about = read(io.BytesIO(data), metadataonly=True, **options)[1]
        width = sum(max(8, size) for size in about.variable_storage_width.values()) or 8
        allowance.check(max(about.number_rows or 0, 0) * width)
        # A file need not declare its rows, so it is read only to just past the limit.
        frame = read(io.BytesIO(data), row_limit=int(allowance.most // width) + 1, **options)[0]
    except (library.ReadstatError, library.PyreadstatError) as error:
        raise RefusedError(
            f"it is {FORMATS[kind]} that cannot be opened, and may be damaged or cut short: {error}"
        ) from error
    allowance.check(len(frame) * width)
    return pd.DataFrame(frame)
