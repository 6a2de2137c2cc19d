"""Parquet as each library writes it, and Arrow's tables in memory."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.01, (300, 3)).round(6),
    pd.bdate_range("2023-06-01", periods=300, name="Date"),
    ["000001", "AAA", "NA"],
)
LONG = CLEAN.reset_index().melt("Date", var_name="ticker", value_name="ret")
AS_TEXT = LONG.astype({"Date": str})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def assert_reads(path, expected=CLEAN, **options):
    actual = rc.read_returns(path, **options)
    assert (list(actual), list(actual.index)) == (list(expected), list(expected.index))
    assert_allclose(actual, expected, rtol=1e-7)


@pytest.mark.parametrize("pages", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("table", "encodings"),
    [
        (AS_TEXT, None),
        (AS_TEXT, "PLAIN"),
        (AS_TEXT, {"Date": "DELTA_BYTE_ARRAY", "ticker": "DELTA_LENGTH_BYTE_ARRAY"}),
        (LONG, {"Date": "DELTA_BINARY_PACKED", "ret": "BYTE_STREAM_SPLIT"}),
    ],
)
def test_encodings_of_pyarrow(path, table, encodings, pages):
    options = {"column_encoding": encodings, "use_dictionary": encodings is None}
    table.to_parquet(path, data_page_version=pages, row_group_size=400, **options)
    assert_reads(path)


@pytest.mark.parametrize("compression", ["uncompressed", "snappy", "gzip", "lz4", "zstd", "brotli"])
@pytest.mark.parametrize("date", [pl.Date, pl.Datetime("ns"), pl.String])
def test_polars(path, compression, date):
    table = pl.from_pandas(LONG).cast({"Date": date, "ticker": pl.Categorical})
    table.write_parquet(path, compression=compression)
    assert_reads(path)


@pytest.mark.parametrize("version", ["V1", "V2"])
@pytest.mark.parametrize("date", ["DATE", "TIMESTAMP", "VARCHAR"])
@pytest.mark.parametrize(
    "number", ["DOUBLE", "FLOAT", "DECIMAL(18, 6)", "DECIMAL(38, 6)", "VARCHAR"]
)
def test_duckdb(path, version, date, number):
    rows = f"SELECT Date::{date} AS Date, ticker, ret::{number} AS ret FROM long"
    options = f"FORMAT parquet, PARQUET_VERSION {version}, DICTIONARY_SIZE_LIMIT 10"
    with duckdb.connect(config={"threads": 1}) as database:
        database.register("long", pa.table(LONG))
        database.execute(f"COPY ({rows}) TO '{path}' ({options})")
    assert_reads(path)


def test_texts_that_share_a_long_start_are_measured(path):
    table = pa.table({"a": ["x" * 10**4] * 5000})
    pq.write_table(
        table, path, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY", compression="zstd"
    )
    with pytest.raises(ValueError, match="too large"):
        rc.read_returns(path)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (LONG, ["ticker"]),
        (LONG.assign(year=LONG["Date"].dt.year), ["year", "ticker"]),
        (AS_TEXT[AS_TEXT["Date"] < "2023-07"].sample(frac=1, random_state=0), ["Date"]),
        (CLEAN.assign(yr=CLEAN.index.year, month=CLEAN.index.strftime("%m")), ["yr", "month"]),
    ],
)
def test_a_partitioned_folder(path, table, keys):
    table.to_parquet(path, partition_cols=keys)
    assert_reads(path, CLEAN[:"2023-06"] if keys == ["Date"] else CLEAN)


def test_a_partitions_number_inside_its_files_is_no_asset(path):
    table = pl.from_pandas(CLEAN.reset_index()).with_columns(yr=pl.col("Date").dt.year())
    table.write_parquet(path, partition_by="yr")
    assert_reads(path)


def test_a_folder_of_parts(path):
    path.mkdir()
    with pytest.raises(ValueError, match="no Parquet file"):
        rc.read_returns(path)
    CLEAN[100:].to_parquet(path / "part-0.parquet")
    CLEAN[:100].to_parquet(path / "part-1.parquet")
    (path / "_SUCCESS").touch()
    assert_reads(path)
    CLEAN.to_csv(path / "copy.csv")
    with pytest.raises(ValueError, match=r"copy\.csv in it is not Parquet"):
        rc.read_returns(path)


@pytest.mark.parametrize("kind", ["float32", "Float32", "Float64", "double[pyarrow]", "str"])
def test_gaps_in_each_type(path, kind):
    table, expected = CLEAN.copy(), CLEAN.copy()
    table.iloc[[5, 250], 1], expected.iloc[[5, 250], 1] = [np.nan, -99.99], np.nan
    table.astype(kind).to_parquet(path)
    assert_reads(path, expected)


def test_a_row_with_no_date_far_down(path):
    table = CLEAN.reset_index()
    table.loc[250] = None
    table.to_parquet(path)
    assert_reads(path, CLEAN.drop(CLEAN.index[250]))
    table.loc[250, list(CLEAN)] = 0.5
    table.to_parquet(path)
    with pytest.raises(ValueError, match="line 252: '' is not a date"):
        rc.read_returns(path)


def test_a_zone_gives_the_local_day(path):
    CLEAN.tz_localize("Australia/Sydney").to_parquet(path)
    assert_reads(path)


@pytest.mark.parametrize("kind", ["date32", "timestamp[s]", "timestamp[ns, tz=Asia/Tokyo]"])
def test_dates_that_pandas_kept_in_arrow(path, kind):
    LONG.astype({"Date": f"{kind}[pyarrow]"}).to_parquet(path)
    assert_reads(path)


def test_periods(path):
    months = CLEAN.set_axis(pd.date_range("1990-01-31", periods=300, freq="ME"))
    months.to_period().to_parquet(path)
    assert_reads(path, months)


def test_fields_over_assets(path):
    prices = 50 * (1 + CLEAN).cumprod()
    pd.concat({"Close": prices, "Volume": prices.round().astype("Int64")}, axis=1).to_parquet(path)
    assert_reads(path, prices.pct_change()[1:])


@pytest.mark.parametrize("table", [CLEAN, CLEAN.reset_index()], ids=["index", "column"])
def test_record_batches(table):
    batch = pa.RecordBatch.from_pandas(table)
    for data in (batch, pa.RecordBatchReader.from_batches(batch.schema, [batch])):
        assert_array_equal(rc.huber_cov(data), rc.huber_cov(CLEAN))
