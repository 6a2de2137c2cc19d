"""The manual's examples run, and its API page is complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import robcovstat as rc
from robcovstat import plots

ROOT = Path(__file__).parents[1]
PAGES = {
    p.name: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if "```python" in text])
def test_examples_run(request, name, tmp_path, monkeypatch):
    if name == "r.md":
        request.getfixturevalue("r")
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", PAGES[name], re.DOTALL):
        exec(code, {"__name__": "example"})


def test_r_examples_run(r, tmp_path):
    subprocess.run(["R", "CMD", "INSTALL", "-l", tmp_path, ROOT / "r-package"], check=True)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"R_LIBS": str(tmp_path)}
    blocks = re.findall(r"```r\n(.*?)```", PAGES["r.md"], re.DOTALL)
    assert blocks
    for code in blocks:
        (tmp_path / "example.R").write_text(code)
        shown = subprocess.check_output(["Rscript", "example.R"], cwd=tmp_path, env=environment)
        assert b"FTSE" in shown


def test_every_public_name_is_listed():
    assert set(rc.__all__ + plots.__all__) <= set(re.findall(r"\w+", PAGES["api.md"]))
