"""A damaged cache, a full disk and a closed pipe leave a right answer or a clear error."""

import ast
import errno
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import robcovstat as rc
from robcovstat.cli import main
from tests.helpers import dated_market

MEAN = "import robcovstat as rc; print(rc.huber_mean([1.0, 2, 3, 4, 5]))"


def mean_in_a_process(cache, before=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return float(
        subprocess.check_output([sys.executable, "-c", f"{before}\n{MEAN}"], env=environment)
    )


def test_a_damaged_cache_is_passed_over_and_mended(tmp_path):
    assert mean_in_a_process(tmp_path) == 3
    for kind in "*.nbi", "*.nbc":
        files = list(tmp_path.rglob(kind))
        assert files
        for path in files:
            path.write_bytes(b"")
        assert mean_in_a_process(tmp_path) == mean_in_a_process(tmp_path) == 3
        assert all(path.stat().st_size for path in files)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_cache_that_cannot_be_written(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
    assert mean_in_a_process(tmp_path, limit) == 3


def test_a_numba_without_the_private_stamp_compiles_without_a_cache(tmp_path):
    change = "import numba.core.dispatcher as d; d.Dispatcher.enable_caching = lambda self: None"
    assert mean_in_a_process(tmp_path, change) == 3
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_failed_write_names_the_file_and_leaves_the_old_one(tmp_path, monkeypatch):
    def full(file, **arrays):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "fit.npz").write_text("old")
    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(OSError, match="No space") as caught:
        rc.factor_covariance(*dated_market()).save(path)
    assert caught.value.filename == str(path)
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")


def test_a_file_is_not_written_in_a_private_folder(tmp_path, monkeypatch):
    """Windows would leave it readable by its owner alone."""
    modes = []
    monkeypatch.setattr(
        np, "savez", lambda file, **_: modes.append(Path(file.name).parent.stat().st_mode)
    )
    rc.factor_covariance(*dated_market()).save(tmp_path / "fit.npz")
    (tmp_path / "plain").mkdir()
    assert modes == [(tmp_path / "plain").stat().st_mode]


@pytest.mark.parametrize(("system", "status"), [("Windows", 0), ("Linux", 1)])
def test_a_closed_pipe_on_windows(tmp_path, monkeypatch, system, status):
    def closed(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    dated_market()[0].to_csv(tmp_path / "y.csv")
    with (tmp_path / "out").open("w") as out:
        monkeypatch.setattr("sys.stdout", out)
        monkeypatch.setattr("platform.system", lambda: system)
        monkeypatch.setattr("pandas.DataFrame.to_csv", closed)
        assert main(["estimate", str(tmp_path / "y.csv"), "--out", "-"]) == status


def test_every_import_is_declared():
    package = Path(rc.__file__).parent
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    wanted = [
        *project["dependencies"],
        *(x for extra in project["optional-dependencies"].values() for x in extra),
    ]
    declared, owners = (
        {re.match(r"[\w-]+", x)[0].lower() for x in wanted},
        importlib.metadata.packages_distributions(),
    )
    imported = set()
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    outside = imported - set(sys.stdlib_module_names)
    assert "llvmlite" in outside
    assert not [
        name for name in outside if not declared & set(map(str.lower, owners.get(name, [name])))
    ]
