"""The comparison across designs at its quick size."""

from pathlib import Path

import pandas as pd

from validation import comparisons, real_samples
from validation.r_setup import PEERS, require_r
from validation.tables import published

PAGE = Path(__file__).parents[1] / "docs" / "designs.md"


def test_quick_study_fills_the_tables_that_the_docs_show(tmp_path):
    require_r(*PEERS)
    errors = comparisons.run("quick", tmp_path)
    failed = errors[errors["cause"].notna()]
    assert set(failed["estimator"]) <= {"OGK"}  # it is singular with fewer rows than columns
    for norm in comparisons.NORMS:
        quick, full = (published(page, norm) for page in (tmp_path / PAGE.name, PAGE))
        assert [(row["Design"], *row) for row in quick] == [(row["Design"], *row) for row in full]
    dirty = errors.query("design == '2% bad cells' and norm == 'relative_frobenius'")
    worst = dirty.groupby("estimator")["error"].max()
    assert worst["wrapped"] < worst["Ledoit-Wolf"] / 10


def test_bold_marks_the_best_and_its_ties_but_no_failure():
    columns = {"best": [1, 2, 4], "tie": [2, 1, 5], "worse": [2, 4.1, 8], "flaky": [0.1, None, 0.1]}
    errors = pd.DataFrame(columns).rename_axis("replication").reset_index()
    errors = errors.melt("replication", var_name="estimator", value_name="error")
    [row] = comparisons.table(errors.assign(design="d", norm="precision"), "precision")
    assert list(row.values()) == ["d", "**2.000**", "**2.154**", "4.033", "0.100 (1 failed)"]


def test_the_page_of_real_samples_is_written(r, rng, tmp_path):
    real_samples.main(tmp_path / "page.md", 2, {"normal": rng.standard_normal((60, 4))})
    rows = published(tmp_path / "page.md", "angular")
    assert len(rows) >= 13
    assert not [row for row in rows if "failed" in row["normal"]]
    ratios = {
        row["Estimator"]: row["normal"] for row in published(tmp_path / "page.md", "variances")
    }
    assert (
        ratios["`LedoitWolf`"] == "1"
    )  # it shrinks standardised columns towards their own variance
