"""`robcovstat outliers`."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from .._input.frames import is_count
from ..files._writing import write_table
from ..outliers.find import find_outliers
from .console import say, with_flags
from .inputs import check_csv, read_file

OUTPUTS = {
    "out": "the table, with flagged and missing cells predicted",
    "rows": "each row's distance, p-value and flag",
    "cells": "the flagged cells, worst first",
}


def outliers(options: Namespace) -> None:
    paths = {name: getattr(options, name) for name in OUTPUTS if getattr(options, name)}
    for name, path in paths.items():
        check_csv(path, f"--{name}", [options.data])
    if len({Path(path).resolve() for path in paths.values()}) < len(paths):
        raise ValueError("--out, --rows and --cells must name different files.")
    data = read_file(options.data, options, alone=True)
    if is_count(data.index):  # in a terminal, rows are counted from 1
        data.index = pd.RangeIndex(1, len(data) + 1, name="row")
    say(f"Read {len(data):,} rows of {data.shape[1]:,} columns from {options.data}.")
    chosen = {name: getattr(options, name) for name in ("level", "cutoff", "transform", "progress")}
    found = find_outliers(data, n_jobs=options.jobs, **chosen)
    by_row = {"distance": found.distances, "pvalue": found.pvalue, "flagged": found.rows}
    tables = {
        "out": pd.DataFrame(found.cleaned),
        "rows": pd.DataFrame(by_row),
        "cells": found.flagged_cells.set_index(["row", "column"]),
    }
    for name, path in paths.items():
        write_table(tables[name], path)
        if path != "-":
            say(f"Wrote {path}.")
    print(with_flags(found.summary()), file=sys.stderr if "-" in paths.values() else sys.stdout)
