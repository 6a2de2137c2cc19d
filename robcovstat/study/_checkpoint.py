"""A study's finished fits, a line of JSON each, so that it can go on after an interruption."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from .._input.table import Table
from .._input.types import Floats, Seed
from ..files._writing import check_destination

_KIND = "robcovstat study"


def digest(*tables: Floats) -> str:
    """Tells one simulated sample from another. It is rounded, since machines round differently."""
    rounded = (np.ascontiguousarray(table, dtype=np.float32).tobytes() for table in tables)
    return hashlib.sha256(b"".join(rounded)).hexdigest()[:16]


def exact_digest(y: Table, f: Table, rng: np.random.Generator) -> str:
    """Changes with any cell or label of a real sample, and with the seed of its splits."""
    total = hashlib.sha256(repr(rng.bit_generator.state).encode())
    for table in y, f:
        labels = [[] if axis is None else axis.tolist() for axis in (table.index, table.columns)]
        total.update(repr((table.values.shape, labels)).encode())
        total.update(np.ascontiguousarray(table.values).data)
    return total.hexdigest()[:16]


class Checkpoint:
    """With no path, it keeps nothing."""

    def __init__(self, path: str | Path | None, rng: Seed) -> None:
        self._path, self.rng = None if path is None else Path(path).expanduser(), rng
        self._done: dict[str, Any] = {}
        if self._path is None:
            return
        check_destination(self._path)
        text = (
            self._path.read_text(encoding="utf-8", errors="replace") if self._path.exists() else ""
        )
        records = [_parsed(line) for line in text.splitlines()]
        if not records:
            # Without a seed of the user's, the first run's must serve the later ones.
            records = [{"kind": _KIND, "seed": np.random.SeedSequence().entropy}]
            self._append(json.dumps(records[0]))
        elif records[0].get("kind") != _KIND:
            raise ValueError(f"{path} is not the checkpoint of a study. Name a new file.")
        self.rng = records[0]["seed"] if rng is None else rng
        for record in records[1:]:
            self._done.update(record)

    @property
    def is_kept(self) -> bool:
        return self._path is not None

    def get(self, key: tuple[Any, ...]) -> Any:
        """The keys that 0.3.0 wrote lack the last part."""
        return self._done.get(repr(key)) or self._done.get(repr(key[:-1]))

    def add(self, results: dict[tuple[Any, ...], Any]) -> None:
        """Each line starts with its break, so one that was cut short spoils no other."""
        if self._path is not None and results:
            self._append("\n" + json.dumps({repr(key): value for key, value in results.items()}))

    def _append(self, text: str) -> None:
        assert self._path is not None
        with self._path.open("a", encoding="utf-8") as file:
            file.write(text)


def _parsed(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}
