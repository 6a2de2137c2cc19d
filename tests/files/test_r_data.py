"""Files that R wrote: its classes, its compact vectors, and each way of saving them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.files._formats import open_parts
from tests.files.test_reported import FOLDER, TRUTH

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
CLASSES = Path(__file__).parent / "r_files" / "classes"
# The table in r_files/make.R, and its times by the first word of a file's name.
VALUES = pd.DataFrame({"A": [0.01, np.nan, -0.03], "Société": [0.02, 0.005, -0.01]})
TIMES = {
    "days": pd.date_range("2024-01-30", periods=3),
    "minutes": pd.date_range("2024-01-30 09:30", periods=3, freq="5min"),
    "zoned": pd.date_range("2024-01-30 09:30-05:00", periods=3, freq="5min"),
    "weeks": pd.to_datetime(["2024-01-07", "2024-01-14", "2024-01-21"]),
    "months": pd.to_datetime(["2023-12-31", "2024-01-31", "2024-02-29"]),
    "quarters": pd.to_datetime(["2023-12-31", "2024-03-31", "2024-06-30"]),
    "years": pd.to_datetime(["2018-12-31", "2019-12-31", "2020-12-31"]),
}
DATED = sorted(path for path in CLASSES.iterdir() if not path.stem.startswith("other"))
IN_R = r"""
values <- data.frame(c(0.01, NA, -0.03), c(0.02, 0.005, -0.01))
names(values) <- c("A", "Soci\u00e9t\u00e9")
days <- as.Date("2024-01-30") + 0:2
table <- cbind(year = 2020:2018, values[3:1, ], row.names = NULL)
model <- lm(mpg ~ wt, mtcars)
clutter <- list(
  as.raw(0:255), 1i, quote(a + b), sum, `if`, stats::optim, new.env(), baseenv(), emptyenv(),
  asNamespace("base"), as.environment("package:stats"), expression(1), NULL, "a b?\n\\", "", NA,
  compiler::cmpfun(function(x, ...) for (i in x) switch(i, a = function(y = 2) y ~ x)),
  (function(a, b) function() a)(1 + 2), methods::getClass("numeric"), sort(c(2, 1, 3))
)
many <- c("class", "dim", paste0("x", 1:1500))
for (name in many) assign(name, 1)
for (version in 2:3) {
  for (ascii in c(FALSE, TRUE, NA)) for (compress in list(FALSE, "gzip", "bzip2", "xz")) {
    name <- paste("saved", version, ascii, compress, sep = "_")
    saveRDS(table, paste0(name, ".rds"), ascii = ascii, version = version, compress = compress)
    if (is.na(ascii)) next
    save(clutter, model, table, file = paste0(name, ".rda"), ascii = ascii, version = version,
         compress = compress)
  }
  native <- serialize(list(clutter, table), NULL, xdr = FALSE, version = version)
  writeBin(native, paste0("saved_native", version, ".rds"))
}
save(list = c(many, "table"), file = "saved_many.rda")

long <- function(id) data.frame(permno = rep(id, each = 3), date = days, ret = unlist(values))
saveRDS(`row.names<-`(long(c(10107, 100000)), NULL), "id_double.rds")
saveRDS(`row.names<-`(long(factor(c(10107L, 100000L), labels = c("10107", "100000"))), NULL),
        "id_factor.rds")
numbers <- c(10107, NA, 0.1 + 0.2, 1e5, 123456, -1.5e-7)
deferred <- function() list2DF(list(a = as.character(numbers), b = as.character(c(NA, 5:1))))
saveRDS(deferred(), "deferred.rds")
saveRDS(matrix(1:4, 2, dimnames = list(NULL, as.character(c(7, NA)))), "unnamed.rds")
saveRDS(deferred(), "spelled.rds", version = 2)
saveRDS(data.frame(a = 3:-1, b = as.double(5:1), c = 3e9:(3e9 - 4)), "sequences.rds")
saveRDS(cbind(date = days, values, odd = factor(c(10, 20, 10))), "factor.rds")
saveRDS(cbind(date = days, values, odd = I(list(1, "a", NULL))), "list.rds")
clock <- structure(34200 + 0:2 * 300, units = "secs", class = c("hms", "difftime"))
saveRDS(list2DF(c(list(date = rep("01/30/2024", 3), at = clock), values)), "text_date.rds")
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(IN_R)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


def assert_table(found, times):
    assert list(found.columns) == list(VALUES.columns)
    assert list(found.index) == list(TIMES[times])
    assert_allclose(found, VALUES)


@pytest.mark.parametrize("path", DATED, ids=lambda path: path.stem)
def test_classes_of_time(path):
    assert_table(rc.read_returns(path), path.stem.split("_")[0])


def test_a_time_of_day_beside_dates_as_text(written):
    assert_table(rc.read_returns(written / "text_date.rds"), "minutes")


def test_each_way_of_saving_beside_any_other_object(written):
    paths = list(written.glob("saved_*"))
    assert len(paths) == 43
    for path in paths:
        assert_table(rc.read_returns(path), "years")


@pytest.mark.parametrize("name", ["saved_3_FALSE_FALSE.rda", "saved_3_TRUE_FALSE.rda"])
def test_a_workspace_cut_short(written, tmp_path, name):
    whole = (written / name).read_bytes()
    for size in np.linspace(50, len(whole) - 8, 12, dtype=int):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(ValueError, match="cut short"):
            rc.read_returns(tmp_path / name)


@pytest.mark.parametrize("name", ["other_difftime", "other_unknown", "list"])
def test_columns_that_are_left_out(written, name):
    with pytest.warns(UserWarning, match="'odd' .* left out"):
        found = rc.read_returns((CLASSES if "_" in name else written) / f"{name}.rds")
    assert_table(found, "days")


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("other_integer64", [-7, np.nan, 2**40]),
        ("other_labelled", [1, 2, 1]),
        ("factor", [10, 20, 10]),
    ],
)
def test_codes_are_not_numbers_silently(written, name, numbers):
    with pytest.warns(UserWarning, match="'odd' has R's class"):
        (frame,) = open_parts((CLASSES if "_" in name else written) / f"{name}.rds")
    assert_allclose(frame["odd"].astype(float), numbers)


@pytest.mark.parametrize("name", ["id_double", "id_factor"])
def test_numeric_identifiers(written, name):
    assert_allclose(rc.read_returns(written / f"{name}.rds")[["10107", "100000"]], VALUES)


def test_deferred_text_is_what_r_spells_out(written):
    (deferred,), (spelled,) = (open_parts(written / f"{n}.rds") for n in ("deferred", "spelled"))
    assert deferred.isna().sum().tolist() == [1, 1]
    pd.testing.assert_frame_equal(deferred, spelled)
    assert list(open_parts(written / "unnamed.rds")[0]) == ["7", "V2"]


def test_descending_sequences(written):
    (frame,) = open_parts(written / "sequences.rds")
    assert np.array_equal(frame, np.array([3, 5, 3 * 10**9]) - np.arange(5)[:, None])


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("timeseries.rds", "2024-01-09", "2024-02-16"),
        ("workspace.rda", "2024-01-09", "2024-02-16"),
        ("long_numeric_id.rds", "2024-01-09", "2024-02-16"),
        ("date_and_hms.rds", "2024-01-09 09:30", "2024-01-09 11:50"),
        ("descending_years.rds", "1992-12-31", "2020-12-31"),
    ],
)
def test_reported_files(name, first, last):
    found = rc.read_returns(FOLDER / f"r_{name}")
    assert list(found) == (["10107", "14593", "84788"] if "id" in name else list(TRUTH))
    assert list(found.index[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]
    assert_allclose(found, TRUTH, atol=1e-12)
