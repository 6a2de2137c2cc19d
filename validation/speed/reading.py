"""`read_returns` beside pandas, each in a process of its own so that its peak memory shows."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from validation.tables import markdown, publish

SIZES = ((2265, 442, "wide"), (252, 10_000, "wide"), (2500, 4000, "long"), (2265, 442, "parquet"))
_READ = """
import re, sys, time
import numpy as np
import pandas as pd
from robcovstat import read_returns

def wide(path):
    return pd.read_csv(path, index_col="Date", parse_dates=["Date"])

def long(path):
    rows = pd.read_csv(path, parse_dates=["Date"])
    return rows.pivot(index="Date", columns="Ticker", values="Return")

parquet = pd.read_parquet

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
weighted = np.arange(len(table)) @ table.to_numpy() @ np.arange(table.shape[1])
print([float(np.median(seconds)), memory * 1024 / 1e6, float(weighted)])
"""


def _write(path: Path, n: int, p: int, shape: str) -> None:
    values = np.random.default_rng(0).standard_t(3, (n, p)) / 100
    dates = pd.bdate_range("2005-01-03", periods=n).strftime("%Y-%m-%d").rename("Date")
    names = [f"S{k:05}" for k in range(p)]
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
        ours, peer = _read("read_returns", path, repeats), _read(shape, path, repeats)
    np.testing.assert_allclose(ours[2], peer[2], rtol=1e-9)
    size = f"{n:,} × {p:,}"
    return {
        "File": {"long": f"{n * p:,} long rows", "parquet": f"{size}, Parquet"}.get(shape, size),
        "Ours, s": f"{ours[0]:.3g}",
        "Time against pandas": f"{ours[0] / peer[0]:.2f} ×",
        "Ours, MB": f"{ours[1]:.0f}",
        "Memory against pandas": f"{ours[1] / peer[1]:.2f} ×",
    }


def reading() -> list[dict[str, object]]:
    return [measure(*size) for size in SIZES]


if __name__ == "__main__":
    table = reading()
    publish(Path("docs/performance.md"), "reading", table)
    print(markdown(table))
