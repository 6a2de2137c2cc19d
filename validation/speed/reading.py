"""The readers beside pandas, each in a process of its own so that its peak memory shows."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from robcovstat import factor_covariance
from robcovstat._input.not_data import check_is_data
from robcovstat._input.table import to_table
from validation.speed.timing import side_by_side
from validation.tables import markdown, publish

SIZES = (
    (100_000, 50, "sample"),
    (100_000, 50, "groups"),
    (2265, 442, "wide"),
    (252, 10_000, "wide"),
    (2500, 4000, "long"),
    (2265, 442, "parquet"),
)
_READ = """
import re, sys, time
import numpy as np
import pandas as pd
from robcovstat import read_returns, read_table

def wide(path):
    return pd.read_csv(path, index_col="Date", parse_dates=["Date"])

def long(path):
    rows = pd.read_csv(path, parse_dates=["Date"])
    return rows.pivot(index="Date", columns="Ticker", values="Return")

sample, groups, parquet = pd.read_csv, pd.read_csv, pd.read_parquet

def kilobytes(name):
    return int(re.search(name + ":(.*)kB", open("/proc/self/status").read())[1])

reader, path, repeats = globals()[sys.argv[1]], sys.argv[2], int(sys.argv[3])
before, seconds = kilobytes("VmRSS"), []
for repeat in range(repeats):
    start = time.perf_counter()
    table = reader(path)
    seconds.append(time.perf_counter() - start)
    if not repeat:
        memory = kilobytes("VmHWM") - before
table = table.select_dtypes("number")
weighted = np.arange(len(table)) @ table.to_numpy() @ np.arange(table.shape[1])
print([float(np.median(seconds)), memory * 1024 / 1e6, float(weighted)])
"""


def _write(path: Path, n: int, p: int, shape: str) -> None:
    values = np.random.default_rng(0).standard_t(3, (n, p)) / 100
    names = [f"S{k:05}" for k in range(p)]
    if shape in ("sample", "groups"):
        table = pd.DataFrame(values, columns=names)
        if shape == "groups":
            table["group"] = np.resize(["treated", "control"], n)
        table.to_csv(path, index=False, float_format="%.6g")
        return
    dates = pd.bdate_range("2005-01-03", periods=n).strftime("%Y-%m-%d").rename("Date")
    if shape == "wide":
        pd.DataFrame(values, dates, names).to_csv(path)
        return
    if shape == "parquet":
        pd.DataFrame(values, pd.to_datetime(dates), names).to_parquet(path)
        return
    with path.open("w") as file:  # to_csv would take a minute
        file.write("Date,Ticker,Return\n")
        for date, row in zip(dates, values, strict=True):
            cells = zip(names, row.tolist(), strict=True)
            file.write("".join([f"{date},{name},{value:.6f}\n" for name, value in cells]))


def _read(reader: str, path: Path, repeats: int) -> list[float]:
    command = [sys.executable, "-c", _READ, reader, str(path), str(repeats)]
    return json.loads(subprocess.check_output(command))


def measure(n: int, p: int, shape: str) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "returns")
        _write(path, n, p, shape)
        repeats = 1 if shape == "long" else 5
        reader = "read_table" if shape in ("sample", "groups") else "read_returns"
        ours, peer = _read(reader, path, repeats), _read(shape, path, repeats)
    np.testing.assert_allclose(ours[2], peer[2], rtol=1e-9)
    size = f"{n:,} × {p:,}"
    notes = {"parquet": ", Parquet", "groups": ", and a column of text"}
    return {
        "Reader": f"`{reader}`",
        "File": f"{n * p:,} long rows" if shape == "long" else size + notes.get(shape, ""),
        "Ours, s": f"{ours[0]:.3g}",
        "Time against pandas": f"{ours[0] / peer[0]:.2f} ×",
        "Ours, MB": f"{ours[1]:.0f}",
        "Memory against pandas": f"{ours[1] / peer[1]:.2f} ×",
    }


def reading() -> list[dict[str, object]]:
    return [measure(*size) for size in SIZES]


def checks() -> list[dict[str, object]]:
    """The search for what is not data, as a share of a default fit. Round values are its worst."""
    rng, rows = np.random.default_rng(0), []
    for n, p in (100, 10), (252, 442), (3000, 25), (20_000, 50), (60, 5000):
        normal, row = rng.standard_normal((n, p)), {"n × p": f"{n:,} × {p:,}"}
        for kind, values in {
            "Measurements": normal,
            "Counts": rng.poisson(12, (n, p)).astype(float),
            "Scores from 0 to 100": (50 + 25 * normal).round().clip(0, 100),
        }.items():
            z = pd.DataFrame(values).add_prefix("v")
            calls = partial(factor_covariance, z), partial(check_is_data, to_table(z, "data"))
            (fitting, looking), _ = side_by_side(*calls, budget=0.1)
            row[kind] = f"{looking / fitting:.1%}"
        rows.append(row)
    return rows


if __name__ == "__main__":
    table = reading()
    publish(Path("docs/performance.md"), "reading", table)
    print(markdown(table))
