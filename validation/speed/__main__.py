"""Time robcovstat beside its peers, and write the tables of docs/performance.md."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from validation.speed import cases, processes, reading
from validation.speed.timing import side_by_side
from validation.tables import markdown, publish


def _ratio(ratio: float) -> str:
    return f"{ratio:.3g} × the time" if ratio > 1 else f"{1 / ratio:.3g} × faster"


def measure(case: cases.Case, budget: float) -> dict[str, object]:
    (ours, peer), answers = side_by_side(case.ours, case.peer, budget)
    if case.check:
        case.check(*answers)
    verdict = "" if case.most is None or ours / peer <= case.most else ": **missed**"
    return {
        "Work": case.work,
        "n × p": case.size,
        "Ours, s": f"{ours:.3g}",
        "Peer": case.peer_name,
        "Ratio": _ratio(ours / peer),
        "Target": "" if case.most is None else _ratio(case.most) + verdict,
    }


def hardware() -> list[dict[str, object]]:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = re.search(r"model name\s*: (.*)", info)
    processor = (model[1] if model else platform.machine()) + " (AVX-512)" * ("avx512f" in info)
    row = {"Processor": processor, "Cores": os.cpu_count(), "Python": platform.python_version()}
    return [row | {name: version(name) for name in ("numpy", "numba", "scikit-learn", "scs")}]


def main() -> None:
    rows = []
    for family in (cases.huber, cases.estimator, cases.projection, cases.kendall):
        try:
            for case in family(shrink=1):
                rows.append(measure(case, budget=0.3))
                print(*rows[-1].values(), sep=" | ", flush=True)
        except ImportError as error:
            print(f"Skipped {family.__name__}: {error}")
    others = {"start-up": processes.start_up()}
    if platform.system() == "Linux":
        others["scaling"] = processes.scaling()
        others["reading"] = reading.reading()
    for name, table in ({"speed": rows, "hardware": hardware()} | others).items():
        publish(Path("docs/performance.md"), name, table)
    print(*map(markdown, others.values()), sep="\n\n")


if __name__ == "__main__":
    main()
