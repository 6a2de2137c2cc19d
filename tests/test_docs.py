"""The manual's examples run, and its API page is complete."""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skfolio import datasets

import robcovstat as rc
from robcovstat import plots
from validation.r_setup import require_r

ROOT = Path(__file__).parents[1]
PAGES = {
    p.name: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


@pytest.fixture
def daily_files(tmp_path):
    """Ragged prices and a file like French's, on which any warning is an error."""
    prices = datasets.load_sp500_dataset()[-340:].assign(EMPTY=np.nan)
    prices.iloc[:200, 1] = prices.iloc[:-30, 2] = prices.iloc[150, 3] = np.nan
    prices.to_csv(tmp_path / "prices.csv")
    market = 100 * datasets.load_sp500_index().pct_change().iloc[-900:, 0]
    french = pd.DataFrame({"Mkt-RF": market.round(2), "RF": 0.004}).rename_axis(None)
    text = french.to_csv(date_format="%Y%m%d")
    (tmp_path / "factors.csv").write_text(f"This file was created for a test.\n\n{text}")
    with warnings.catch_warnings(action="error", category=UserWarning):
        warnings.filterwarnings("ignore", "More than .* return scenarios")  # skfolio's own
        yield


@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if "```python" in text])
def test_examples_run(request, name, tmp_path, monkeypatch):
    if name in ("r.md", "comparisons.md"):
        request.getfixturevalue("r")
    if name == "portfolios.md":
        request.getfixturevalue("daily_files")
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", PAGES[name], re.DOTALL):
        exec(code, {"__name__": "example"})


def test_r_examples_run(tmp_path):
    require_r("reticulate")
    subprocess.run(["R", "CMD", "INSTALL", "-l", tmp_path, ROOT / "r-package"], check=True)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"R_LIBS": str(tmp_path), "RETICULATE_PYTHON": sys.executable}
    blocks = re.findall(r"```r\n(.*?)```", "\n".join(PAGES.values()), re.DOTALL)
    assert blocks
    for code in blocks:
        (tmp_path / "example.R").write_text(code)
        shown = subprocess.check_output(["Rscript", "example.R"], cwd=tmp_path, env=environment)
        assert shown
    assert r"\toprule" in (tmp_path / "errors.tex").read_text()


def test_every_public_name_is_listed():
    """As code of its own, since a word such as "scores" may be in any sentence."""
    members = [name for name in dir(rc.FactorCovariance) if name[0] != "_"]
    assert set(rc.__all__ + plots.__all__ + members) <= set(
        re.findall(r"`(\w+)[`(]", PAGES["api.md"])
    )


def test_every_citation_is_in_the_references():
    entries = [" ".join(entry.split()) for entry in PAGES["references.md"].split("\n- ")]
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("robcovstat/**/*.py")]
    text = re.sub(r"\s+(# )?", " ", " ".join(sources + list(PAGES.values())))
    cited = set(re.findall(r"([A-Z][^\W\d]+)(?:'s)?(?: \(|, )((?:19|20)\d\d)[);]", text))
    assert len(cited) > 50
    assert not {
        (name, year)
        for name, year in cited
        if not any(name in entry and f"({year})" in entry for entry in entries)
    }


def test_no_property_is_documented_as_a_type():
    """Sphinx reads whatever comes before a colon in a property's first line as its type."""
    modules = [module for name, module in sys.modules.items() if name.startswith("robcovstat")]
    classes = {c for module in modules for c in vars(module).values() if isinstance(c, type)}
    public = [c for c in classes if re.fullmatch(r"robcovstat(\.[a-z]\w*)+", c.__module__)]
    docs = {
        f"{c.__name__}.{name}": member.__doc__ or ""
        for c in public
        for name, member in vars(c).items()
        if isinstance(member, property) and name[0] != "_"
    }
    assert "FactorCovariance.location" in docs
    assert not [name for name, doc in docs.items() if ":" in doc.partition("\n")[0]]


@pytest.mark.parametrize(
    ("path", "start"),
    [
        ("r-package/DESCRIPTION", "Version: "),
        ("CITATION.cff", "version: "),
        ("CHANGELOG.md", "## "),
    ],
)
def test_one_version(path, start):
    text = (ROOT / path).read_text(encoding="utf-8")
    assert re.search(f"(?m)^{start}(.*)", text)[1] == rc.__version__, "run make version"


def test_the_readme_shows_what_its_examples_print(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", PAGES["README.md"], re.S)
    assert len(examples) == PAGES["README.md"].count("```python")
    for code, shown in examples:
        exec(code, {})
        assert capsys.readouterr().out == shown
