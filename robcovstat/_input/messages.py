"""Wording shared by errors and warnings."""

import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType, ModuleType

_PACKAGE = str(Path(__file__).parents[1])
_reported = ContextVar("traps_reported", default=False)


def listing(labels: Iterable[object], most: int = 8) -> str:
    """Quote the first few labels and count the rest."""
    names = [repr(str(label)) if isinstance(label, str) else str(label) for label in labels]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's line, however deep in the package the cause was found."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def traps_reported() -> Iterator[None]:
    """No warning about the data inside, for a caller that reports on the whole sample once."""
    token = _reported.set(True)
    try:
        yield
    finally:
        _reported.reset(token)


def traps_are_reported() -> bool:
    return _reported.get()


def install_hint(extra: str) -> str:
    return (
        f'pip install ".[{extra}]" in the robcovstat source folder (the robcovstat[{extra}] extra)'
    )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"This needs {module}: run {install_hint(extra)}.") from error
