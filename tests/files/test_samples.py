"""`read_table`, on files whose right reading is known."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from robcovstat.cli import main
from robcovstat.files import _body, _plain
from robcovstat.files._unpacking import limits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FOLDER = Path(__file__).with_name("reported")
TRUTH = pd.read_csv(FOLDER / "truth_sample.csv")
GAPS = pd.read_csv(FOLDER / "sample_code_99.csv", na_values=[-99])
LABELLED = TRUTH.assign(arm=["None", "drug", "01"] * 20)
READERS = [rc.read_table, lambda path, **options: rc.read_returns(path, date=False, **options)]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "t.csv").write_text(text, "utf-8")
        return rc.read_table(path, **options)

    return read


def assert_same(found, expected):
    assert list(found) == list(expected)
    numbers = expected.select_dtypes("number").columns
    assert_array_equal(found[numbers].to_numpy(float), expected[numbers])
    assert found.drop(columns=numbers).values.tolist() == (
        expected.drop(columns=numbers).values.tolist()
    )


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("code_99.csv", {"missing": -99}, GAPS),
        ("code_99.csv", {"missing": {"temp": "-99.0", "humidity": [-99, 999]}}, GAPS),
        ("question_marks.csv", {}, GAPS),
        ("spss_missing.rds", {}, GAPS),
        ("empty_last_rows.csv", {}, TRUTH),
    ],
)
def test_reported_files(reader, name, options, expected):
    assert_same(reader(FOLDER / f"sample_{name}", **options), expected)


def test_a_code_is_named_and_kept():
    with pytest.warns(UserWarning, match="-99 far outside.*'temp', 'humidity', in 8 cells"):
        assert_same(rc.read_table(FOLDER / "sample_code_99.csv"), GAPS.fillna(-99))


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(("name", "lines"), [("units_row", "2"), ("survey_export", "2, 3")])
def test_rows_under_the_names(reader, name, lines):
    with pytest.warns(UserWarning, match=f"left out lines? {lines}, under the names"):
        assert_array_equal(reader(FOLDER / f"sample_{name}.csv"), TRUTH)


def test_dashes_under_the_names_are_units_but_na_is_a_row(read):
    with pytest.warns(UserWarning, match="left out line 2"):
        assert len(read("a,b\n-,-\n1,2\n3,4\n")) == 2
    assert len(read("a,b\nNA,NA\n1,2\n3,4\n")) == 3


@pytest.mark.parametrize("header", [None, False])
def test_no_header(header):
    path = FOLDER / "sample_no_header.csv"
    expected = pd.read_csv(path, names=["V1", "V2", "V3", "V4", "V5"])
    assert_same(rc.read_table(path, header=header), expected)
    with pytest.warns(UserWarning, match="'V5' hold only text"):
        assert_array_equal(rc.read_returns(path, date=False, header=header), TRUTH)


def test_whole_numbers_are_names_only_if_unlike_the_rows(read, rng):
    counts = pd.DataFrame(rng.poisson(30, (40, 4)), columns=["14593", "10107", "84788", "11850"])
    counts.iloc[0] = [28, 33, 25, 31]
    with pytest.warns(UserWarning, match="line 1 was taken for data, but could be names"):
        assert_array_equal(read(counts.to_csv(index=False, header=False)), counts)
    for table in counts, counts / 7:
        with pytest.warns(UserWarning, match="line 1 holds numbers, but was taken for the names"):
            assert_same(read(table.to_csv(index=False)), table)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("title", ["", "Counts of reads\n\n"])
@pytest.mark.parametrize("corner", ["", "sample", False])
def test_numbered_columns_beside_labelled_rows(tmp_path, rng, reader, title, corner):
    names = ["7157", "672", "1956", "3845"]
    counts = pd.DataFrame(rng.integers(10_000, size=(30, 4)), columns=names).rename("s{}".format)
    (path := tmp_path / "t.tsv").write_text(title + counts.to_csv(sep="\t", index_label=corner))
    assert_same(reader(path), counts)


def test_record_numbers_name_the_rows():
    path = FOLDER / "sample_record_id.csv"
    found = rc.read_table(path)
    assert_same(found, TRUTH)
    assert found.index.tolist() == pd.read_csv(path)["record_id"].tolist()
    assert "record_id" in rc.read_table(path, index=False)


def test_a_correlation_matrix_is_read_and_then_named():
    with pytest.warns(UserWarning, match="seems to be a correlation matrix"):
        rc.huber_cov(rc.read_table(FOLDER / "sample_correlations.csv"))


SAVED = {
    "t.csv": lambda t, path: t.to_csv(path, sep=";", decimal=",", index=False),
    "t.tsv.gz": lambda t, path: t.to_csv(path, sep="\t"),
    "t.xlsx": lambda t, path: t.to_excel(path, index=False),
    "t.parquet": lambda t, path: t.to_parquet(path),
    "t.dta": lambda t, path: t.to_stata(path, write_index=False),
    "t.sav": lambda t, path: pyreadstat.write_sav(t, path),
    "t.zsav": lambda t, path: pyreadstat.write_sav(t, path, compress=True),
    "t.xpt": lambda t, path: pyreadstat.write_xport(t, path),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_format_keeps_numbers_groups_and_codes(tmp_path, name):
    SAVED[name](LABELLED.assign(temp=GAPS["temp"].fillna(-99)), tmp_path / name)
    found = rc.read_table(tmp_path / name, missing=-99)
    assert found.pop("arm").tolist() == LABELLED["arm"].tolist()
    assert_allclose(found, TRUTH.assign(temp=GAPS["temp"]), rtol=1e-14)


def test_spss_declares_its_missing_values(tmp_path):
    pyreadstat.write_sav(
        GAPS.fillna({"temp": 97, "humidity": -8}),
        path := tmp_path / "t.sav",
        missing_ranges={"temp": [97], "humidity": [{"lo": -9, "hi": -1}]},
        variable_value_labels={"temp": {97: "Refused"}},
    )
    assert_same(rc.read_table(path), GAPS)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ValueError, match="SPSS file that cannot be opened"):
        rc.read_table(path)


@pytest.mark.parametrize("name", ["t.zsav", "t.xpt"])
def test_spss_and_sas_have_the_limits_of_size(tmp_path, monkeypatch, name):
    SAVED[name](pd.DataFrame(np.ones((4000, 4)), columns=list("abcd")), path := tmp_path / name)
    monkeypatch.setattr(limits, "MOST_BYTES", 100_000)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(ValueError, match=r"more than|limit"):
        rc.read_table(path)


def test_a_row_for_each_variable(read):
    table = LABELLED.rename("s{}".format)
    found = read(table.T.to_csv(), transpose=True)
    assert_same(found, table)
    assert list(found.index) == list(table.index)


def test_numbers_stay_as_written(read):
    found = read("fat (%),share,zip,ok\n21.5,3%,01234,TRUE\n30,4.5%,10001,false\n")
    assert found.values.tolist() == [[21.5, 3, "01234", 1], [30, 4.5, "10001", 0]]


def test_a_stray_word_is_named_and_can_be_a_code(read):
    text = "a,b\n1,2\n3,refused\n5,6\n7,8\n"
    with pytest.warns(UserWarning, match="line 3 has 'refused'.*missing='refused'"):
        read(text)
    assert_array_equal(read(text, missing={"b": "refused"})["b"], [2, np.nan, 6, 8])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": {"c": 9}}, "missing names 'c', but the columns are 'a', 'b'"),
        ({"missing": [None]}, "missing must be a number or a word"),
        ({"index": "c"}, "index must name a column"),
        ({"header": 9}, "line 9"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read("a,b\n1,2\n3,4\n", **options)


def test_codes_among_dated_returns(tmp_path):
    (path := tmp_path / "t.csv").write_text("Date,A,B\n2024-01-02,9999,x\n2024-01-03,0.01,0.02\n")
    found = rc.read_returns(path, missing=[9999, "x"])
    assert_array_equal(found.tail(1), [[0.01, 0.02]])
    assert found.count().tolist() == [1, 1]


@pytest.mark.filterwarnings("default::UserWarning")
def test_the_command(tmp_path, capsys):
    path, out = str(FOLDER / "sample_code_99.csv"), str(tmp_path / "out.csv")
    expected = rc.tuned_covariance(GAPS, nan_policy="em").covariance
    assert main(["estimate", path, "--tuned"]) == 0
    assert "--missing -99" in capsys.readouterr().err
    for codes in ["-99"], ["temp=-99", "humidity=-99"]:
        assert main(["estimate", path, "--tuned", "--out", out, "--missing", *codes]) == 0
        assert_allclose(pd.read_csv(out, index_col=0), expected)
    assert main(["outliers", str(FOLDER / "sample_no_header.csv"), "--no-header"]) == 0
    assert "Read 60 rows of 4 columns" in capsys.readouterr().err


@pytest.mark.parametrize(
    "end", ["", "1,2\n", "Total,1,2\n", "# a note\n", ",,\n", "x,y,z\n4,5,6\n"]
)
def test_a_large_file_reads_like_a_small_one(read, monkeypatch, rng, end):
    text = pd.DataFrame(rng.normal(size=(300, 3)).round(4), columns=list("xyz")).to_csv(index=False)

    def outcome():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return read(text + end).to_csv(), [str(x.message) for x in caught]
            except ValueError as error:
                return str(error)

    small = outcome()
    monkeypatch.setattr(_plain, "_LEAST_BYTES", 100)
    monkeypatch.setattr(_body, "_PIECE_BYTES", 100)
    assert outcome() == small
