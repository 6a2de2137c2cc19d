"""One run of the paper's studies: its size, where it writes, and what it has already finished."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from validation.tables import publish


@dataclass(frozen=True)
class Run:
    full: bool
    out: Path
    cache: Path
    n_jobs: int | None = None

    def resumed(self, name: str, compute: Callable[[], Any]) -> Any:
        path = self.cache / f"{name}.pickle"
        if not path.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            scratch = path.with_suffix(".part")
            scratch.write_bytes(pickle.dumps(compute()))
            scratch.replace(path)
        return pickle.loads(path.read_bytes())

    def save(self, name: str, figure: Figure) -> None:
        (self.out / "figures").mkdir(parents=True, exist_ok=True)
        figure.savefig(self.out / "figures" / f"{name}.png", dpi=90, metadata={"Software": None})

    def table(self, name: str, rows: list[dict[str, object]]) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        publish(self.out / "paper.md", name, rows)


def grid(rows: int, columns: int, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(min(4.2 * columns, 13), 3.4 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)
