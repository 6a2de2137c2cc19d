"""A file that would expand without bound is refused before it does."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import robcovstat as rc
from robcovstat.files import _formats

TABLE = b"Date,A\n2024-01-30,0.01\n2024-01-31,0.02\n"
BLANK = b"\n" * 20_000_000


def zipped(content, name="a.csv"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def repeated_text():
    column = pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int8), ["x" * 10**5])
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"a": column}), buffer, store_schema=False)
    return buffer.getvalue()


OVERSIZED = {
    "gzip": lambda: gzip.compress(BLANK),
    "bzip2": lambda: bz2.compress(BLANK[: 10**6]) * 1000,
    "xz": lambda: lzma.compress(BLANK[: 10**6]) * 1000,
    "zip": lambda: zipped(BLANK),
    "nested": lambda: zipped(gzip.compress(BLANK)),
    "xlsx": lambda: zipped(BLANK, "xl/workbook.xml"),
    "parquet cells": lambda: pd.DataFrame({"a": np.zeros(2 * 10**7, bool)}).to_parquet(),
    "parquet text": repeated_text,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


@pytest.mark.parametrize("kind", OVERSIZED)
def test_expansion(path, kind):
    path.write_bytes(OVERSIZED[kind]())
    with pytest.raises(ValueError, match="too large"):
        rc.read_returns(path)


def test_layers(path):
    content = TABLE
    for _ in range(9):
        content = gzip.compress(content)
    path.write_bytes(content)
    with pytest.raises(ValueError, match="too many archives"):
        rc.read_returns(path)


def test_blank_lines(path):
    path.write_bytes(TABLE + BLANK)
    assert rc.read_returns(path)["A"].tolist() == [0.01, 0.02]
    path.write_bytes(BLANK + TABLE)
    with pytest.raises(ValueError, match="most of them blank"):
        rc.read_returns(path)


def test_a_file_larger_than_memory(path, monkeypatch):
    path.write_bytes(TABLE * 10**5)
    monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "0.001")
    with pytest.raises(ValueError, match=r"need 7\.8 MB of memory, and the limit is 1\.0 MB"):
        rc.read_returns(path)


def test_a_failed_allocation_is_explained(path, monkeypatch):
    monkeypatch.setattr(_formats, "read_file", lambda _: bytes(2**60))
    with pytest.raises(ValueError, match="memory ran out while opening"):
        rc.read_returns(path)
