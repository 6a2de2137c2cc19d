"""A symmetric matrix that is computed a tile at a time, whenever it is read."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._input.types import Floats, Integers, Mask
from .._kernels.runner import Runner, blocks, upper_tiles

R = TypeVar("R")

# Up to this size a matrix takes 32 MB, which is cheaper than computing its tiles twice.
LARGEST_HELD = 2000


def is_held(p: int) -> bool:
    """Whether a matrix of p columns is small enough to be kept whole."""
    return p <= LARGEST_HELD


_HELD_TILE = 512


@dataclass(frozen=True, eq=False)
class Entries:
    """`tile(i, j)`, for i ≤ j, is a new array of rows ``spans[i]`` and columns ``spans[j]``."""

    spans: list[slice]
    diagonal: Floats  # which overrides what the tiles have there
    tile: Callable[[int, int], Floats]
    runner: Runner
    cost: float = 1.0  # rough operations an entry
    label: str | None = None  # of the progress bar
    matrix: Floats | None = None  # all entries, if they are held

    @classmethod
    def of(cls, matrix: Floats, runner: Runner | None = None) -> "Entries":
        spans = blocks(len(matrix), _HELD_TILE)

        def tile(i: int, j: int) -> Floats:
            return matrix[spans[i], spans[j]].copy()

        return cls(spans, np.diag(matrix).copy(), tile, runner or Runner(1), matrix=matrix)

    def __len__(self) -> int:
        return len(self.diagonal)

    def map(
        self,
        function: Callable[[slice, slice, Floats], R],
        tiles: list[tuple[int, int]] | None = None,
    ) -> list[R]:
        """`function(rows, columns, tile)` for the given tiles, or all on and above the diagonal."""

        def visit(place: tuple[int, int]) -> R:
            rows, columns, tile = self.spans[place[0]], self.spans[place[1]], self.tile(*place)
            if rows == columns:
                np.fill_diagonal(tile, self.diagonal[rows])
            return function(rows, columns, tile)

        places = upper_tiles(len(self.spans)) if tiles is None else tiles
        widths = [span.stop - span.start for span in self.spans]
        work = self.cost * sum(widths[i] * widths[j] for i, j in places)
        return self.runner.map(visit, places, work, self.label if tiles is None else None)

    def dense(self) -> Floats:
        """A new matrix, which the caller may overwrite."""
        out = np.empty((len(self), len(self)))

        def store(rows: slice, columns: slice, tile: Floats) -> None:
            out[rows, columns], out[columns, rows] = tile, tile.T

        self.map(store)
        return out

    def held_if_small(self) -> "Entries":
        if self.matrix is not None or not is_held(len(self)):
            return self
        return Entries.of(self.dense(), self.runner)

    def columns_from(self, start: int) -> Floats:
        """All rows of the columns from `start` on, where a span must begin."""
        if self.matrix is not None:
            return self.matrix[:, start:].copy()
        out = np.empty((len(self), len(self) - start))

        def store(rows: slice, columns: slice, tile: Floats) -> None:
            out[rows, columns.start - start : columns.stop - start] = tile
            if rows.start >= start:
                out[columns, rows.start - start : rows.stop - start] = tile.T

        last = [j for j, span in enumerate(self.spans) if span.start >= start]
        self.map(store, [(i, j) for j in last for i in range(j + 1)])
        return out

    def leading(self, size: int) -> "Entries":
        """The first rows and columns, where a span must end."""
        if self.matrix is not None:
            return Entries.of(self.matrix[:size, :size], self.runner)
        spans = [span for span in self.spans if span.stop <= size]
        return replace(self, spans=spans, diagonal=self.diagonal[:size])

    def times(self, vectors: Floats) -> Floats:
        """The product with a few columns, summed in one order for any number of threads."""
        if self.matrix is not None:
            return self.matrix @ vectors
        out = np.zeros_like(vectors)

        def products(rows: slice, columns: slice, tile: Floats) -> tuple[Floats, Floats]:
            return tile @ vectors[columns], tile.T @ vectors[rows]

        for i, rows in enumerate(self.spans):
            strip = [(i, j) for j in range(i, len(self.spans))]
            for (_, j), (across, down) in zip(strip, self.map(products, strip), strict=True):
                out[rows] += across
                if j != i:
                    out[self.spans[j]] += down
        return out

    def at(self, rows: Integers, columns: Integers) -> Floats:
        """Scattered entries, from only the tiles that hold any."""
        if self.matrix is not None:
            return np.asarray(self.matrix[rows, columns])
        shape = np.broadcast_shapes(rows.shape, columns.shape)
        first, second = np.minimum(rows, columns).ravel(), np.maximum(rows, columns).ravel()
        stops, out = [span.stop for span in self.spans], np.empty(len(first))
        wanted: dict[tuple[int, int], list[int]] = {}
        numbers = (np.searchsorted(stops, side, "right").tolist() for side in (first, second))
        for position, (i, j) in enumerate(zip(*numbers, strict=True)):
            wanted.setdefault((i, j), []).append(position)

        def gather(across: slice, down: slice, tile: Floats) -> None:
            some = wanted[stops.index(across.stop), stops.index(down.stop)]
            out[some] = tile[first[some] - across.start, second[some] - down.start]

        self.map(gather, list(wanted))
        return out.reshape(shape)

    def changed(
        self, change: Callable[[slice, slice, Floats], Floats], diagonal: Floats
    ) -> "Entries":
        """Each tile as `change(rows, columns, tile)` returns it."""

        def tile(i: int, j: int) -> Floats:
            return change(self.spans[i], self.spans[j], self.tile(i, j))

        return replace(self, diagonal=diagonal, tile=tile, matrix=None)

    def minus_low_rank(self, root: Floats) -> "Entries":
        """Less ``root @ root.T``."""
        if not root.size:
            return self

        def subtract(rows: slice, columns: slice, tile: Floats) -> Floats:
            tile -= root[rows] @ root[columns].T
            return tile

        return self.changed(subtract, self.diagonal - np.einsum("ik,ik->i", root, root))

    def scaled(self, factors: Floats, diagonal: Floats | None = None) -> "Entries":
        """Entry (i, j) times ``factors[i] * factors[j]``."""

        def scale(rows: slice, columns: slice, tile: Floats) -> Floats:
            tile *= factors[rows, None] * factors[columns]
            return tile

        return self.changed(scale, self.diagonal * factors**2 if diagonal is None else diagonal)

    def floored(self, least: Floats) -> "Entries":
        """A diagonal entry under `least` is raised to it, and the rest of its row is zero."""
        if (sound := self.diagonal >= least).all():
            return self
        return self.scaled(sound.astype(np.float64), np.maximum(self.diagonal, least))

    def embedded(self, used: Mask) -> "Entries":
        """As the `used` rows and columns of a larger matrix that is otherwise zero."""
        if used.all():
            return self
        places = np.flatnonzero(used)
        edges = [0, *(int(places[span.start]) for span in self.spans[1:]), len(used)]
        spans = [slice(start, stop) for start, stop in itertools.pairwise(edges)]
        diagonal = np.zeros(len(used))
        diagonal[used] = self.diagonal

        def tile(i: int, j: int) -> Floats:
            rows, columns = used[spans[i]], used[spans[j]]
            out = np.zeros((len(rows), len(columns)))
            if places.size:
                out[np.ix_(rows, columns)] = self.tile(i, j)
            return out

        return replace(self, spans=spans, diagonal=diagonal, tile=tile, matrix=None)
