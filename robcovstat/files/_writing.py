"""Output that is either whole or absent."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from .._input.messages import listing, warn

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def check_destination(path: str | Path) -> None:
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{path} is a folder. Name a file to write.")
    if not target.resolve().parent.is_dir():
        raise ValueError(f"Cannot write {path}: the folder {target.parent} does not exist.")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block ends well."""
    check_destination(path)
    if Path(path).exists() and not Path(path).is_file():  # a device or a pipe is not replaced
        yield Path(path)
        return
    target = Path(path).resolve()
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".robcovstat-") as folder:
        scratch = Path(folder) / target.name
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)


def write_table(table: pd.DataFrame, path: str) -> None:
    """CSV, compressed if the name says so; "-" is standard output."""
    risky = {
        label: f"'{label}"
        for label in (*table.index, *table.columns)
        if isinstance(label, str) and label.startswith(_FORMULA_MARKS)
    }
    if risky:
        warn(f"a spreadsheet would run {listing(risky)} as formulas, so each is written after a '.")
        table = table.rename(index=risky, columns=risky)
    if path == "-":
        table.to_csv(sys.stdout, lineterminator="\n")
        return
    with replacing(path) as scratch:
        table.to_csv(scratch, lineterminator="\n")
