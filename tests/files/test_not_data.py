"""Numbers that are not data, long preambles, and files that were cut short."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robcovstat as rc
from robcovstat.cli import main

REPORTED = Path(__file__).parent / "reported"
TURNED = {"date": False, "transpose": True}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", ["counts_annotated.txt", "counts_exons.txt", "geo_dataset.soft"])
def test_gene_tables(name):
    with pytest.warns(UserWarning, match="left out|'Start', 'End', 'Length' seem to describe"):
        table = rc.read_returns(REPORTED / name, **TURNED)
    assert table.shape == (12, 40)
    assert table.iloc[0, 0] == {"counts_annotated.txt": 63, "counts_exons.txt": 87}.get(name, 8.06)


def test_a_preamble_may_be_far_longer_than_the_table(tmp_path):
    lines = (REPORTED / "geo_dataset.soft").read_text().splitlines(keepends=True)
    (tmp_path / "long.soft").write_text("".join(lines[:70] * 9 + lines[70:]))
    with pytest.warns(UserWarning, match="'IDENTIFIER' hold only text"):
        assert rc.read_returns(tmp_path / "long.soft", **TURNED).shape == (12, 40)


def test_a_header_of_wavelengths():
    with pytest.warns(UserWarning, match="line 1 is a scale"):
        table = rc.read_returns(REPORTED / "spectra_decimal_header.csv", date=False)
    assert (table.shape, table.columns[0]) == ((24, 12), "1100.5")


@pytest.mark.parametrize(
    "axis",
    [np.linspace(900.5, 1700.5, 30), np.linspace(0.9, 0.3, 30), 1e7 / np.arange(1000, 1600, 20)],
)
@pytest.mark.parametrize("heading", ["wavelength", "x", ""])
def test_a_scale_either_way_round(rng, tmp_path, axis, heading):
    spectra, path = (
        pd.DataFrame(rng.uniform(0.2, 1, (9, 30)), columns=axis.round(3)).rename("s{}".format),
        tmp_path / "t.csv",
    )
    spectra.to_csv(path, index_label=heading, index=bool(heading))
    with pytest.warns(UserWarning, match="is a scale"):
        assert_allclose(rc.read_returns(path, date=False), spectra)
    spectra.T.to_csv(path, index_label=heading)
    with pytest.warns(UserWarning, match="seem to describe"):
        found = rc.read_returns(path, **TURNED)
    assert_allclose(found, spectra)
    assert_allclose(found.columns.astype(float), spectra.columns)


def test_rising_spectra_with_no_header_are_all_data(rng, tmp_path):
    spectra = np.cumsum(rng.uniform(0.1, 1, (20, 30)), axis=1)
    np.savetxt(tmp_path / "t.csv", spectra, delimiter=",")
    assert_allclose(rc.read_returns(tmp_path / "t.csv", date=False), spectra)


def test_the_user_may_say_which_columns_are_not_data(rng, tmp_path):
    table = pd.DataFrame(rng.normal(8, 1, (30, 6)), [f"g{k}" for k in range(30)], [*"abcde", "End"])
    table.insert(0, "locus", rng.integers(10**4, 10**6, 30))
    table.to_csv(path := tmp_path / "t.csv")
    with pytest.warns(UserWarning, match="'locus', 'End' seem to describe"):
        assert len(rc.read_returns(path, **TURNED)) == 5
    assert list(rc.read_returns(path, ignore=["locus", "a"], **TURNED).index) == [*"bcde", "End"]
    assert len(rc.read_returns(path, ignore=[], **TURNED)) == 7
    assert list(rc.read_returns(REPORTED / "truth_prices.csv", prices=True, ignore="BBB")) == [
        "AAA",
        "CCC",
    ]
    with pytest.raises(ValueError, match="ignore must name a column"):
        rc.read_returns(path, ignore="other", **TURNED)


def test_a_file_cut_inside_its_last_number(tmp_path):
    text, path = (REPORTED / "truth_prices.csv").read_text().rstrip(), tmp_path / "cut.csv"
    path.write_text(text)
    rc.read_returns(path, prices=True)
    path.write_text(text[: text.rindex(".") - 1])
    with pytest.warns(UserWarning, match="may be cut short"):
        rc.read_returns(path, prices=True)


def test_stationary_levels_fit_as_they_are(tmp_path, capsys):
    path = REPORTED / "macro_levels.csv"
    assert main(["estimate", str(path), "--no-prices", "--out", str(tmp_path / "fit.npz")]) == 0
    assert "price" not in capsys.readouterr().err.replace(str(path), "")
    expected = rc.factor_covariance(pd.read_csv(path, index_col=0))
    assert_allclose(rc.load_fit(tmp_path / "fit.npz").covariance, expected.covariance)
