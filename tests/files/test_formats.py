"""R's, Stata's and Excel's files read like a clean one, and other formats are named."""

import bz2
import datetime
import gzip
import io
import pickle
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.files._formats import open_parts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
R_FILES = Path(__file__).parent / "r_files"
# The table in r_files/make.R.
CLEAN = pd.DataFrame(
    {"A": [0.01, np.nan, -0.03], "Société": [0.02, 0.005, -0.01]},
    pd.date_range("2024-01-30", periods=3, name="Date"),
)
STAMPS = {
    "hourly": ["2024-03-10 00:30-05:00", "2024-03-10 01:30-05:00", "2024-03-10 03:30-04:00"],
    "monthly": ["2023-12-31", "2024-01-31", "2024-02-29"],
    "quarterly": ["2023-12-31", "2024-03-31", "2024-06-30"],
}


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "data").write_bytes(content)
        return tmp_path / "data"

    return saved


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def assert_clean(actual, scale=1):
    assert list(actual.columns) == list(CLEAN.columns)
    assert list(actual.index) == list(CLEAN.index)
    assert_allclose(actual, scale * CLEAN)


@pytest.mark.parametrize("path", sorted(R_FILES.glob("daily_*")), ids=lambda path: path.stem)
def test_r_tables(path):
    assert_clean(rc.read_returns(path))


@pytest.mark.parametrize("path", sorted(R_FILES.glob("[hmq]*ly_*")), ids=lambda path: path.stem)
def test_r_time_indexes(path):
    (frame,) = open_parts(path)
    expected = [pd.Timestamp(stamp).isoformat() for stamp in STAMPS[path.stem.split("_")[0]]]
    assert [stamp.isoformat() for stamp in frame["Date"]] == expected
    assert_allclose(frame.iloc[:, 1:], CLEAN)


def test_each_table_of_an_rda_file():
    with pytest.warns(UserWarning, match="2 tables"):
        assert_clean(rc.read_returns(R_FILES / "two_tables.rda"))
    assert_clean(rc.read_returns(R_FILES / "two_tables.rda", table=1), scale=2)


def test_a_bare_r_matrix_gets_no_labels():
    (frame,) = open_parts(R_FILES / "undated.rds")
    assert list(frame.columns) == ["V1", "V2"]
    assert_allclose(frame, CLEAN)


@pytest.mark.parametrize(
    ("name", "message"),
    [("model", "class is lm"), ("sequence", "too large"), ("nulls", "too large")],
)
def test_r_objects_that_are_refused(name, message):
    with pytest.raises(ValueError, match=message):
        rc.read_returns(R_FILES / f"{name}.rds")


def test_an_r_file_cut_short(saved):
    with pytest.raises(ValueError, match="cut short"):
        rc.read_returns(saved((R_FILES / "daily_version2.rds").read_bytes()[:-30]))


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_with_labelled_codes(saved, version):
    long = CLEAN.reset_index().melt("Date", var_name="ticker", value_name="ret")
    long["ticker"] = long["ticker"].astype("category")
    options = {"convert_dates": {"Date": "td"}, "version": version, "write_index": False}
    assert_clean(rc.read_returns(saved(written(lambda to: long.to_stata(to, **options)))))


@pytest.mark.parametrize(
    ("unit", "moment", "expected"),
    [
        ("tc", "2024-02-10 09:30:01", "2024-02-10 09:30:01"),
        ("td", "1955-02-10", "1955-02-10"),
        ("tw", "2024-01-09", "2024-01-14"),
        ("tw", "2024-12-25", "2024-12-31"),
        ("tm", "1956-02-10", "1956-02-29"),
        ("tq", "2024-04-10", "2024-06-30"),
        ("th", "2024-02-10", "2024-06-30"),
        ("ty", "2024-02-10", "2024-12-31"),
    ],
)
def test_stata_dates_a_period_by_its_last_day(saved, unit, moment, expected):
    frame = pd.DataFrame({"t": pd.to_datetime([moment, None]), "r": 0.5})
    content = written(lambda to: frame.to_stata(to, convert_dates={"t": unit}, write_index=False))
    assert open_parts(saved(content))[0]["t"].tolist() == [pd.Timestamp(expected), pd.NaT]


def test_stata_business_dates_are_refused(saved):
    content = written(lambda to: CLEAN[["A"]].to_stata(to, convert_dates={"Date": "td"}))
    with pytest.raises(ValueError, match="dofb"):
        open_parts(saved(content.replace(b"%td", b"%tb")))


@pytest.mark.parametrize("as_number", [False, True])
def test_xls(saved, as_number):
    book = xlwt.Workbook()
    book.add_sheet("empty")
    sheet = book.add_sheet("returns")
    for k, name in enumerate(["Date", *CLEAN]):
        sheet.write(1, k, name)
    for line, (day, *values) in enumerate(CLEAN.itertuples(), 2):
        if as_number:
            sheet.write(line, 0, int(f"{day:%Y%m%d}"))
        else:
            sheet.write(line, 0, day, xlwt.easyxf(num_format_str="DD/MM/YY"))
        for k, value in enumerate(values, 1):
            if np.isnan(value):
                sheet.row(line).set_cell_error(k, "#N/A!")
            else:
                sheet.write(line, k, value)
    assert_clean(rc.read_returns(saved(written(book.save))))


@pytest.mark.parametrize("cell", ["Z1048576", "XFD1", "XFD1048576"])
def test_a_formatted_cell_far_away(saved, cell):
    book = openpyxl.load_workbook(io.BytesIO(written(CLEAN.to_excel)))
    book.active[cell].number_format = "0.00"
    assert_clean(rc.read_returns(saved(written(book.save))))


def test_a_sheet_keeps_its_row_numbers_but_not_its_empty_columns(saved):
    book = openpyxl.Workbook()
    book.active["B2"], book.active["C2"] = "two\nlines", datetime.datetime(2024, 1, 31)
    book.active["XFD5"] = 1.5
    assert open_parts(saved(written(book.save))) == [
        "\ntwo lines,2024-01-31 00:00:00,,\n\n\n,,,1.5\n"
    ]


@pytest.mark.parametrize("level", [1, 9])
def test_bzip2(saved, level):
    assert_clean(rc.read_returns(saved(bz2.compress(CLEAN.to_csv().encode(), level))))


def zip_with(member):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(member, "")

    return written(write)


FOREIGN = {
    "pickle": pickle.dumps(CLEAN),
    "Python pickle": pickle.dumps(CLEAN, protocol=0),
    "Feather": written(CLEAN.reset_index().to_feather),
    "npy": written(lambda to: np.save(to, CLEAN)),
    "npz": written(lambda to: np.savez(to, CLEAN)),
    "MATLAB": written(lambda to: scipy.io.savemat(to, {"r": CLEAN.to_numpy()})),
    "JSON": CLEAN.to_json(date_format="iso").encode(),
    "HTML": CLEAN.to_html().encode(),
    "XML": CLEAN.to_xml(parser="etree").encode(),
    "tar": gzip.compress(tarfile.TarInfo("a.csv").tobuf()),
    "xlsb": zip_with("xl/workbook.bin"),
    "ods": zip_with("META-INF/manifest.xml"),
    "SQLite": b"SQLite format 3\0",
    "zstd": b"\x28\xb5\x2f\xfd\0",
    "PDF": b"%PDF-1.7\n",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_other_formats_are_named(saved, name):
    with pytest.raises(ValueError, match=f"it is an? [^.]*{name}"):
        rc.read_returns(saved(FOREIGN[name]))


@pytest.mark.parametrize("start", ["PAR1", "BZh9", "<DATE>", "[Date]", "ORC", "PARENT", "RDX3"])
def test_a_header_is_not_taken_for_a_signature(saved, start):
    text = CLEAN.rename_axis(start).to_csv()
    for encoding in ("utf-8", "utf-16-le"):
        assert open_parts(saved(text.encode(encoding))) == [text.encode(encoding)]
