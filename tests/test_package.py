"""What importing the package does, and how its parts depend on each other."""

import ast
import subprocess
import sys
from pathlib import Path

import robcovstat as rc

LAYERS = {
    "exceptions": 0, "_input": 0, "_kernels": 1, "files": 1, "_matrices": 2, "stages": 3,
    "model": 4, "moments": 4, "repairs": 5, "portfolios": 5, "forecast": 6, "tuning": 6,
    "estimators": 7, "inference": 7, "factoring": 7, "study": 8, "outliers": 8, "interop": 9,
    "plots": 9, "_commands": 10, "cli": 11,
}  # fmt: skip


def test_import_loads_nothing_heavy():
    code = "import sys, robcovstat; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"numba", "statsmodels", "matplotlib", "sklearn", "skfolio", "rpy2", "dask", "narwhals"}
    assert not heavy & set(loaded)


def imported_subpackages(path, parts):
    """The top-level parts of the package that a file imports, by relative or by full name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(parts):
            yield from [node.module.split(".")[0]] if node.module else (x.name for x in node.names)
        elif isinstance(node, ast.ImportFrom | ast.Import):
            names = (
                [node.module or ""]
                if isinstance(node, ast.ImportFrom)
                else [x.name for x in node.names]
            )
            yield from (name.split(".")[1] for name in names if name.startswith("robcovstat."))


def test_imports_run_one_way():
    package, seen = Path(rc.__file__).parent, set()
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        if parts[0] not in ("__init__", "__main__", "_released_paths"):
            layer = LAYERS[parts[0]]  # so a new folder must be given its place
            for subpackage in set(imported_subpackages(path, parts)) - {"__version__"}:
                assert LAYERS[subpackage] < layer, f"{path.name} imports {subpackage}"
                seen.add((parts[0], subpackage))
    assert {("estimators", "tuning"), ("cli", "_commands")} <= seen


def test_public_names_live_in_files_without_an_underscore():
    from robcovstat.interop import r

    homes = {getattr(module, name).__module__ for module in (rc, r) for name in module.__all__}
    assert not [home for home in homes if "._" in home]
