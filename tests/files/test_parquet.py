"""Parquet as each library writes it, and Arrow's tables in memory."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import robcovstat as rc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.01, (300, 3)).round(6),
    pd.bdate_range("2023-06-01", periods=300, name="Date"),
    ["000001", "AAA", "NA"],
)


@pytest.mark.parametrize("table", [CLEAN, CLEAN.reset_index()], ids=["index", "column"])
def test_record_batches(table):
    batch = pa.RecordBatch.from_pandas(table)
    for data in (batch, pa.RecordBatchReader.from_batches(batch.schema, [batch])):
        assert_array_equal(rc.huber_cov(data), rc.huber_cov(CLEAN))
