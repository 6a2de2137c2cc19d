import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc
from robcovstat.cli import main
from tests.helpers import (
    TIMED_THREE_STEPS,
    assert_same_cov,
    dated_market,
    least_eigenvalue,
    least_eigenvalue_but_for_twins,
)

Y, F = dated_market()
RF = pd.Series(np.linspace(0, 2e-3, 150), Y.index, name="RF")
ESTIMATE = "estimate y.csv --factors f.csv --out cov.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Y.add(RF, axis=0).to_csv("y.csv")
    french = (100 * F.join(RF)).rename(columns={"MKT": "Mkt-RF"})
    french.to_csv("f.csv", date_format="%Y%m%d", index_label="")

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def written():
    return pd.read_csv("cov.csv", index_col=0)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--pilot kendall --rule scad --tau 0.3", {"pilot": "kendall", "rule": "scad", "tau": 0.3}),
        ("--n-latent auto --tau cv --halflife 20", TIMED_THREE_STEPS),
    ],
)
def test_estimate_is_the_library_call_on_excess_returns(run, flags, options):
    output = run(f"{ESTIMATE} {flags}")
    assert_same_cov(written(), rc.factor_covariance(Y, F, **options).covariance)
    assert list(written().index) == list(Y)
    assert "Subtracted RF" in output.err
    assert "Factor covariance" in output.out


def test_standard_output_holds_only_the_matrix(run):
    output = run("estimate y.csv --factors f.csv --out -")
    assert pd.read_csv(io.StringIO(output.out), index_col=0).shape == (12, 12)


def test_short_and_stale_assets_are_listed(run):
    prices = 10 * (1 + Y).cumprod().assign(stale=1.0)
    prices.iloc[:100, 0] = prices.iloc[:50, 1] = np.nan
    prices.to_csv("y.csv")
    messages = run(f"{ESTIMATE} --prices").err
    assert "under 60 values: A0." in messages
    assert "constant values: stale." in messages
    assert list(written()) == list(Y)[1:]
    run(f"{ESTIMATE} --prices --min-obs 40")
    assert list(written()) == list(Y)


def test_names_are_not_formulas(run):
    Y.rename(columns={"A0": "=1+1"}).to_csv("y.csv")
    assert "formulas" in run(ESTIMATE).err
    assert written().index[0] == written().columns[0] == "'=1+1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate absent.csv --out cov.csv", "absent.csv: No such file"),
        ("estimate prices.csv --out cov.csv", "Pass --prices"),
        ("estimate y.csv --factors prices.csv --out cov.csv", "Pass --factor-prices"),
        ("estimate percent.csv --factors f.csv --out cov.csv", "Pass --percent"),
        ("estimate y.csv --out no/cov.csv", "does not exist"),
        ("estimate y.csv --out y.csv", "overwrite the input"),
        (f"{ESTIMATE} --tau -1", "tau must be at least 0"),
        (f"{ESTIMATE} --min-obs 999", "lower --min-obs"),
        ("backtest y.csv --out cov.csv", "too few rows"),
    ],
)
def test_a_mistake_gives_a_message_and_keeps_the_old_file(run, line, message):
    (1 + Y).cumprod().to_csv("prices.csv")
    (100 * Y).to_csv("percent.csv")
    Path("cov.csv").write_text("old")
    assert message in run(line, status=1).err
    assert Path("cov.csv").read_text() == "old"


def test_a_failed_write_leaves_nothing_behind(run, monkeypatch):
    def fail(self, path, **options):
        Path(path).write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    assert "No space" in run(ESTIMATE, status=1).err
    assert sorted(path.name for path in Path().iterdir()) == ["f.csv", "y.csv"]


def test_backtest(run):
    assert "Diebold-Mariano" in run("backtest y.csv --factors f.csv --window 80 --out cov.csv").out
    expected = rc.backtest(Y, F, {"huber": rc.factor_covariance}, window=80, step=21).summary()
    pd.testing.assert_frame_equal(written()[:1], expected)


def test_demo(run):
    rows = [line.split() for line in run("demo").out.splitlines()[-5:]]
    errors = {row[0]: float(row[-1]) for row in rows}
    assert errors["huber"] < errors["sample"]


@pytest.mark.parametrize(
    ("name", "flags", "size"), [("returns", [], 442), ("prices_ragged", ["--prices"], 500)]
)
def test_real_files(data_folder, tmp_path, name, flags, size):
    files = data_folder / f"sp500_{name}_2005_2013.csv.gz", *data_folder.glob("F-F*daily.CSV")
    out = tmp_path / "cov.csv"
    assert (
        main(["estimate", str(files[0]), "--factors", str(files[1]), f"--out={out}", *flags]) == 0
    )
    cov = pd.read_csv(out, index_col=0)
    assert cov.shape == (size, size)
    assert least_eigenvalue_but_for_twins(cov) > 0.01
    assert least_eigenvalue(cov) > 1e-9


@pytest.mark.parametrize("name", ["fit.npz", "FIT.NPZ"])
def test_estimate_saves_the_model(run, name):
    run(f"estimate y.csv --factors f.csv --out {name}")
    covariance = rc.load_fit(name).covariance
    assert_same_cov(covariance, rc.factor_covariance(Y, F).covariance)
    assert list(covariance) == list(Y)


def test_backtest_has_no_model_to_save(run):
    assert "misnamed" in run("backtest y.csv --window 100 --out fit.npz", 1).err
    assert not Path("fit.npz").exists()


def test_a_matrix_too_large_is_refused_before_the_fit(run, monkeypatch, rng):
    values = rng.standard_normal((20, 3000)) / 100
    pd.DataFrame(values, Y.index[:20]).add_prefix("S").to_csv("wide.csv")
    monkeypatch.setenv("ROBCOVSTAT_MEMORY_GB", "0.06")
    with monkeypatch.context() as patch:
        patch.delattr("robcovstat._commands.estimate.estimator")
        for out in "cov.csv", "-":
            assert "--out FILE.npz" in run(f"estimate wide.csv --out {out}", 1).err
    run("estimate wide.csv --pilot sample --n-latent 1 --out fit.npz")
    assert len(rc.load_fit("fit.npz").location) == 3000
