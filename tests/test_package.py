"""What importing the package does, and how its parts depend on each other."""

import ast
import subprocess
import sys
from pathlib import Path

import robcovstat as rc

LAYERS = {
    "_input": 0, "_kernels": 1, "files": 1, "_matrices": 2, "stages": 3, "model": 4, "study": 5,
    "interop": 6, "plots": 6, "_commands": 7, "cli": 8,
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
