"""Anderson's acceleration of a slow iteration (Walker and Ni, 2011)."""

import numpy as np

from .._input.types import Floats

_MEMORY = 5
# Steps that are nearly parallel would otherwise send the next point far away.
_RIDGE = 1e-6


class Anderson:
    """From points x and their images g(x), the next point to try for x = g(x)."""

    def __init__(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._changes: list[tuple[Floats, Floats]] = []  # of the image, and of the step g(x) − x

    def next(self, point: Floats, image: Floats) -> Floats:
        """The combination of the last images whose steps, so combined, are least."""
        step = image - point
        last, self._last = self._last, (image, step)
        if last is None or step @ step > 4 * last[1] @ last[1]:  # a longer step: start again
            self._changes = []
            return image
        self._changes = [*self._changes[1 - _MEMORY :], (image - last[0], step - last[1])]
        images, steps = (np.array(side) for side in zip(*self._changes, strict=True))
        gram = steps @ steps.T
        gram += (_RIDGE * gram.trace() + np.finfo(float).tiny) * np.eye(len(gram))
        return np.asarray(image - np.linalg.solve(gram, steps @ step) @ images)
