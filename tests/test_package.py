"""What importing the package does, and how its parts depend on each other."""

import ast
import subprocess
import sys
from pathlib import Path

import robcovstat as rc

LAYERS = {
    "exceptions": 0, "_input": 0, "_kernels": 1, "files": 1, "_matrices": 2, "stages": 3,
    "model": 4, "repairs": 5, "portfolios": 5, "forecast": 6, "tuning": 6, "estimators": 7,
    "inference": 7, "study": 8, "interop": 9, "plots": 9, "_commands": 10, "cli": 11,
}  # fmt: skip


def test_import_loads_nothing_heavy():
    code = "import sys, robcovstat; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"numba", "statsmodels", "matplotlib", "sklearn", "skfolio", "rpy2", "dask", "narwhals"}
    assert not heavy & set(loaded)


def test_imports_run_one_way():
    package = Path(rc.__file__).parent
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if parts[0] in LAYERS and isinstance(node, ast.ImportFrom) and node.level == len(parts):
                target = (node.module or "_input").split(".")[0]
                assert LAYERS[target] < LAYERS[parts[0]], f"{path.name} imports {target}"


def test_public_names_live_in_files_without_an_underscore():
    from robcovstat.interop import r

    homes = {getattr(module, name).__module__ for module in (rc, r) for name in module.__all__}
    assert not [home for home in homes if "._" in home]
