"""Labels, bad input, the summary, the plots and the command."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import robcovstat as rc
from robcovstat import plots
from robcovstat.cli import main
from tests.helpers import assert_same_cov, equicorrelated


@pytest.fixture(scope="module")
def table():
    z = 10 + equicorrelated(np.random.default_rng(0), 80, 4, 0.8)
    frame = pd.DataFrame(z, [f"patient {k}" for k in range(80)], ["a", "b", "=c", "$d$"])
    frame.loc["patient 5", "=c"], frame.loc["patient 9", "a"] = 99, -20
    frame.iloc[2, 1] = frame.iloc[0] = np.nan
    return frame


@pytest.fixture(scope="module")
def found(table):
    return rc.find_outliers(table)


def test_labels_are_kept_and_the_table_is_not_changed(table):
    given = table.copy()
    found = rc.find_outliers(given)
    pd.testing.assert_frame_equal(given, table)
    given.iloc[5, 2] = 0
    for part in found.cells, found.residuals, found.cleaned:
        assert part.index.equals(table.index)
        assert part.columns.equals(table.columns)
    assert found.rows.equals(found.pvalue < 0.01)
    assert found.cells.equals(found.residuals.abs() > 3)
    assert found.residuals.isna().equals(table.isna())
    assert found.pvalue.isna().to_numpy().nonzero()[0].tolist() == [0]
    assert list(found.fit.assets) == list(table)
    assert_allclose(found.cleaned, found.fit.impute(table.mask(found.cells)))
    assert found.flagged_cells.iloc[0, :3].tolist() == ["patient 5", "=c", 99]


def test_the_summary_names_the_worst_with_their_expected_values(table, found):
    lines = found.summary().splitlines()
    assert lines[lines.index("The worst rows") + 2].split()[:2] == ["patient", "5"]
    *names, value, expected, residual = lines[lines.index("The worst cells") + 3].split()
    assert (names, value, residual[0]) == (["patient", "9", "a"], "-20", "-")
    assert float(expected) == pytest.approx(table.loc["patient 9"].iloc[1:].mean(), abs=0.3)
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


def test_other_tables_give_arrays_and_keep_their_names(table, found):
    other = rc.find_outliers(pl.from_pandas(table.reset_index()))
    assert_array_equal(other.cells, found.cells.to_numpy(), strict=True)
    assert_array_equal(other.rows, found.rows.to_numpy(), strict=True)
    assert other.summary() == found.summary()
    assert rc.find_outliers(table["a"]).rows["patient 9"]


def test_dated_rows_keep_their_order(table, found):
    dated = table.set_axis(pd.bdate_range("2024-01-01", periods=80)[::-1])
    again = rc.find_outliers(dated)
    assert again.rows.index.equals(dated.index)
    assert_allclose(again.pvalue, found.pvalue)


@pytest.mark.parametrize("shape", [(150, 6), (20, 300)])
@pytest.mark.parametrize("transform", [False, True])
@pytest.mark.filterwarnings("ignore:.* of the rows are flagged")
def test_order_units_and_threads_do_not_matter(rng, shape, transform):
    z = equicorrelated(rng, *shape, 0.5) + rng.choice([0, 5, np.nan], shape, p=[0.94, 0.03, 0.03])
    z[:, 0], z[:, 1] = z[:, 0] > 0.5, z[:, 1].round(1)
    i, j = (rng.permutation(size) for size in shape)
    units = rng.lognormal(0, 5, shape[1]) * rng.choice([-1, 1], shape[1])
    first = rc.find_outliers(z, transform=transform, n_jobs=1)
    second = rc.find_outliers(((z + 7) * units)[i][:, j], transform=transform, n_jobs=2)
    assert_allclose(second.pvalue, first.pvalue[i], 1e-6)
    assert_allclose(second.residuals, (first.residuals * np.sign(units))[i][:, j], 1e-6, 1e-6)
    assert_array_equal(second.cells, first.cells[i][:, j])
    expected = (first.fit.covariance * np.outer(units, units))[np.ix_(j, j)]
    assert_same_cov(second.fit.covariance, expected, 0.01)


def test_the_level_and_the_cutoff_change_only_the_flags(table, found):
    other = rc.find_outliers(table, level=0.9, cutoff=2)
    assert other.rows.equals(found.pvalue < 0.1)
    assert other.cells.equals(other.residuals.abs() > 2)
    assert other.cells.sum().sum() > found.cells.sum().sum()
    assert other.fit.covariance.equals(found.fit.covariance)


def test_a_vast_cell_does_not_flag_its_neighbours(table, found):
    other = rc.find_outliers(table.replace(99, 1e30))
    assert other.cells.equals(found.cells)
    assert other.residuals.loc["patient 5", "=c"] > 1e29


def test_constant_and_empty_columns_are_left_out_with_a_note(table, found):
    with pytest.warns(UserWarning, match="left out") as caught:
        other = rc.find_outliers(table.assign(same=3.0, empty=np.nan))
    assert [str(each.message) for each in caught] == list(other.notes)
    assert "constant values: 'same'" in other.notes[0]
    assert "under 20 values: 'empty'" in other.notes[1]
    assert list(other.fit.dropped.index) == ["same", "empty"]
    assert other.pvalue.equals(found.pvalue)
    assert (other.cleaned["same"] == 3).all()
    assert not other.cells[["same", "empty"]].any().any()


@pytest.mark.parametrize(
    ("change", "options", "error", "message"),
    [
        (lambda x: x.assign(sex="F"), {}, TypeError, "'sex' holds text"),
        (lambda x: x[:10], {}, ValueError, "too few rows: 9, where at least 10"),
        (lambda x: x * np.nan, {}, ValueError, "too few rows: 0"),
        (lambda x: x * 0, {}, ValueError, "no column has 20 values that vary"),
        (lambda x: x.replace(99, np.inf), {}, ValueError, "infinite values in columns '=c'"),
        (lambda x: x, {"level": 99}, ValueError, "level"),
        (lambda x: x, {"cutoff": 0}, ValueError, "cutoff"),
        (lambda x: x, {"transform": "log"}, (TypeError, ValueError), "transform"),
    ],
)
def test_bad_input(table, change, options, error, message):
    with pytest.raises(error, match=message):
        rc.find_outliers(change(table), **options)


def test_ten_rows_with_outliers_still_give_a_fit(rng):
    z = rng.standard_normal((10, 2))
    z[:2] += 100
    found = rc.find_outliers(z)
    assert found.rows.tolist() == [True] * 2 + [False] * 8
    assert np.diag(found.fit.covariance).max() < 3


def test_the_cell_map_shows_single_cells_of_a_large_table(rng):
    z = rng.standard_normal((500, 200))
    z[100, 50], z[400, 150] = 15, -15
    canvas = FigureCanvasAgg(Figure(layout="constrained"))
    ax = plots.cell_map(rc.find_outliers(z), ax=canvas.figure.subplots())
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1].astype(int)

    def redness(row, column):
        x, y = ax.transData.transform((column, row)).astype(int)
        around = pixels[y - 1 : y + 2, x - 1 : x + 2].reshape(-1, 4)
        return max(around[:, 0] - around[:, 2], key=abs)

    assert redness(100, 50) > 60
    assert redness(400, 150) < -60
    assert {"100", "400"} <= {label.get_text() for label in ax.get_yticklabels()}
    assert max(len(ax.get_xticks()), len(ax.get_yticks())) <= 40


def test_the_cell_map_of_a_long_table_keeps_the_worst_rows(found):
    ax = plots.cell_map(found, most=2, ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["patient 5", "patient 9"]
    assert ax.get_ylabel() == "The worst 2 of 80 rows"


def test_the_plot_of_distances_takes_the_result(table, found):
    ax = plots.distances(found, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert_allclose(ax.lines[0].get_ydata(), np.sort(found.distances.dropna()))
    assert_allclose(ax.lines[2].get_ydata(), np.sort(found.distances[found.rows]))
    assert [text.get_text() for text in ax.texts][:2] == ["patient 5", "patient 9"]
    with pytest.raises(ValueError, match="has its own rows"):
        plots.distances(found, table, ax=ax)
    with pytest.raises(ValueError, match="rows is missing"):
        plots.distances(found.fit, ax=ax)


@pytest.fixture
def file(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table[1:].to_csv("table.csv", index=False)


def test_the_command(file, found, capsys):
    assert (
        main(["outliers", "table.csv", "--out", "clean.csv", "--rows", "rows.csv", "--progress"])
        == 0
    )
    out, err = capsys.readouterr()
    assert "The worst cells" in out
    assert "Searching" in err
    assert_allclose(pd.read_csv("clean.csv", index_col="row"), found.cleaned[1:])
    rows = pd.read_csv("rows.csv", index_col="row")
    assert_allclose(rows["pvalue"], found.pvalue[1:])
    assert rows.loc[5, "flagged"]

    assert main(["outliers", "table.csv", "--cells", "-", "--cutoff", "20"]) == 0
    cells = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert cells.iloc[:, :3].to_numpy().tolist() == [[5, "'=c", 99], [9, "a", -20]]


def test_the_command_keeps_the_rows_names_as_text(file, table, capsys):
    table[1:].rename(index={"patient 1": "=one"}).to_csv("named.csv")
    assert main(["outliers", "named.csv", "--out", "-"]) == 0
    assert capsys.readouterr().out.startswith(",a,b,'=c,$d$\n'=one,")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rows table.csv", "--rows would overwrite the input"),
        ("--out x.csv --cells ./x.csv", "different files"),
        ("--out x.csv --level 2", "level"),
    ],
)
def test_the_command_refuses_before_it_writes(file, flags, message, capsys, tmp_path):
    assert main(f"outliers table.csv {flags}".split()) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]
