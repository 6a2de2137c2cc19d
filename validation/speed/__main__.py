"""Time robcovstat beside its peers, and write the tables of docs/performance.md."""

import argparse
import os
import platform
import re
import shutil
from importlib.metadata import version
from pathlib import Path

from validation.speed import alphas, cases, from_r, outliers, processes, reading, scaling, study
from validation.speed.timing import side_by_side
from validation.tables import markdown, publish, published

PAGE = Path("docs/performance.md")
FAMILIES = {
    f.__name__: f
    for f in (
        cases.estimator,
        cases.tuned,
        outliers.outliers,
        study.study,
        cases.huber,
        cases.other_pilots,
        cases.wrapped,
        alphas.adjusted_test,
        alphas.covariance_tests,
        cases.projection,
        cases.kendall,
    )
}
TABLES = {"start-up": processes.start_up, "checks": reading.checks}
if shutil.which("Rscript"):
    TABLES["from-r"] = from_r.from_r
if platform.system() == "Linux":  # these read their peak memory from /proc
    TABLES |= {
        "scaling": scaling.scaling,
        "reading": reading.reading,
        "long-tables": outliers.long_tables,
    }


def _ratio(ratio: float) -> str:
    return f"{ratio:.3g} × the time" if ratio > 1 else f"{1 / ratio:.3g} × faster"


def measure(case: cases.Case, budget: float) -> dict[str, object]:
    (ours, peer), answers = side_by_side(case.ours, case.peer, budget)
    if case.check:
        case.check(*answers)
    return {
        "Work": case.work,
        "n × p": case.size,
        "Ours, s": f"{ours:.3g}",
        "Peer": case.peer_name,
        "Ratio": _ratio(ours / peer),
    }


def hardware() -> list[dict[str, object]]:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = re.search(r"model name\s*: (.*)", info)
    processor = (model[1] if model else platform.machine()) + " (AVX-512)" * ("avx512f" in info)
    row = {"Processor": processor, "Cores": os.cpu_count(), "Python": platform.python_version()}
    return [row | {name: version(name) for name in ("numpy", "numba", "scikit-learn", "scs")}]


def with_rows(old: list[dict], new: list[dict]) -> list[dict]:
    """`new` in the place of the old rows for the same kinds of work, or else at the end."""
    works = {row["Work"] for row in new}
    place = next((k for k, row in enumerate(old) if row["Work"] in works), len(old))
    return old[:place] + new + [row for row in old[place:] if row["Work"] not in works]


def _family_rows(name: str) -> list[dict[str, object]]:
    rows = []
    try:
        for case in FAMILIES[name](shrink=1):
            rows.append(measure(case, budget=0.3))
            print(*rows[-1].values(), sep=" | ", flush=True)
    except ImportError as error:
        print(f"Skipped {name}: {error}")
    return rows


def main() -> None:
    parts = [*FAMILIES, *TABLES]
    parser = argparse.ArgumentParser(prog="python -m validation.speed", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(parts)}")
    chosen = parser.parse_args().names
    if unknown := [name for name in chosen if name not in parts]:
        parser.error(f"no part is called {unknown[0]}; choose from {', '.join(parts)}")
    speed = published(PAGE, "speed") if chosen else []
    for name in chosen or parts:
        if name in TABLES:
            table = TABLES[name]()
            publish(PAGE, name, table)
            print(markdown(table), flush=True)
        elif rows := _family_rows(name):
            speed = with_rows(speed, rows)
            publish(PAGE, "speed", speed)
    publish(PAGE, "hardware", hardware())


if __name__ == "__main__":
    main()
