"""Pairs of files whose labels or names could give wrong loadings."""

from pathlib import Path

import pytest

from robcovstat.cli import main

FOLDER = Path(__file__).parents[1] / "files" / "reported"


def run(capsys, returns, factors, *flags):
    assert not main(["estimate", str(FOLDER / returns), "--factors", str(FOLDER / factors), *flags])
    printed = capsys.readouterr()
    return " ".join((printed.out + printed.err).split())


def test_prices_on_the_first_of_the_month(capsys):
    files = "month_first_prices.csv", "month_end_factors.csv", "--prices"
    assert "pass --shift-factors 1" in run(capsys, *files)
    mended = run(capsys, *files, "--shift-factors", "1")
    assert "shifted" not in mended
    assert float(mended.split("R-squared ")[1].split("%")[0]) > 50


@pytest.mark.parametrize("expected", ["Subtracted R_F", "factors 'R_MKT', 'R_ME' Latent"])
def test_a_risk_free_rate_under_another_name(capsys, expected):
    assert expected in run(capsys, "q5_daily_returns.csv", "q5_daily.csv", "--factor-percent")
