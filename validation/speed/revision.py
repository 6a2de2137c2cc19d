"""Time the estimators beside those of an earlier commit, in one process."""

import argparse
import importlib
import io
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import robcovstat as rc
from validation.speed import cases
from validation.speed.__main__ import measure
from validation.tables import markdown

ESTIMATORS = ["tuned_covariance", "factor_covariance", "portfolio_covariance"]


def package_at(revision: str, folder: Path):
    """Its imports are relative, so it loads under another name."""
    archive = subprocess.check_output(["git", "archive", f"{revision}:robcovstat"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "earlier", filter="data")
    sys.path.insert(0, str(folder))
    return importlib.import_module("earlier")


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation.speed.revision", description=__doc__)
    parser.add_argument("revision", help="as git names it")
    revision, rows = parser.parse_args().revision, []
    tables = {"simulated": cases.market(200, 200, 1).returns, **cases.real_samples()}
    with tempfile.TemporaryDirectory() as folder:
        earlier = package_at(revision, Path(folder))
        for name in ESTIMATORS:
            for kind, z in tables.items():
                calls = [partial(getattr(each, name), z, prices=False) for each in (rc, earlier)]
                calls[1]()  # which compiles its kernels
                size = "{:,} × {:,}".format(*z.shape)
                rows.append(measure(cases.Case(f"`{name}`, {kind}", size, revision, *calls), 1.0))
    print(markdown(rows))


if __name__ == "__main__":
    main()
