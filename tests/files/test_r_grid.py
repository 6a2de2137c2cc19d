"""R writes tables of many kinds, and says how it shows each. They must read so."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from validation.r_setup import require_r

REPORTED = Path(__file__).parent / "reported"


@pytest.mark.filterwarnings("error::UserWarning")
def test_each_table_reads_as_r_shows_it(tmp_path):
    require_r("xts")
    subprocess.run(["Rscript", REPORTED.parent / "r_files" / "grid.R"], cwd=tmp_path, check=True)
    paths, wrong = sorted(tmp_path.glob("*.rds")), []
    expected = np.linspace(-0.02, 0.02, 24).reshape(4, 6).T.ravel().reshape(2, 12).T
    assert len(paths) > 500
    for path in paths:
        shown = (tmp_path / f"{path.name.rsplit(' ', 2)[0]}.txt").read_text("utf-8").splitlines()
        try:
            table = rc.read_returns(path)
        except ValueError as error:
            wrong.append(str(error))
            continue
        times = table.index.strftime("%Y-%m-%d %H:%M" if "minutes" in path.name else "%Y-%m-%d")
        if [*table, *times] != shown or not np.allclose(table, expected):
            wrong.append(f"{path.name}: {[*table, *times][:3]}, not {shown[:3]}")
    assert not wrong


@pytest.mark.parametrize("name", ["r_xts_closing_time", "r_integer_row_names", "r_arrow_columns"])
def test_reported_days(name):
    table = rc.read_returns(REPORTED / f"{name}.rds")
    assert (list(table), len(table), table.index[0]) == ([*"ABC"], 40, pd.Timestamp("2021-01-04"))


def test_reported_names():
    assert list(rc.read_returns(REPORTED / "r_cp1251.rds")) == ["Сбербанк", "Газпром", "C"]
    table = rc.read_returns(REPORTED / "r_round_ids.rds")
    assert (list(table), len(table)) == (["100000", "100001", "600000"], 300)
