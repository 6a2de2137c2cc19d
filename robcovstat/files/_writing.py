"""Output that is either whole or absent."""

import os
import shutil
import sys
import uuid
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
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe is not replaced
            yield Path(path)
        else:
            yield from _through_scratch(Path(path).resolve())
    except OSError as error:  # which names the scratch file, or none
        raise type(error)(error.errno, error.strerror or str(error), str(path)) from None


def _through_scratch(target: Path) -> Iterator[Path]:
    # On Windows, a file from tempfile's private folder would keep its owner-only rights.
    folder = target.parent / f".robcovstat-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield (scratch := folder / target.name)
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_table(table: pd.DataFrame, path: str) -> None:
    """CSV, compressed if the name says so; "-" is standard output."""
    risky = {
        label: f"'{label}"
        for level in range(table.index.nlevels)
        for label in (*table.index.unique(level), *table.columns)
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
