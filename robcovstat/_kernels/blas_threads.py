"""The loaded BLAS libraries, and their thread counts."""

import functools
import threading
from typing import Any, NamedTuple, TypeAlias

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

Lowered: TypeAlias = list[tuple[Any, int]]  # each library, with the count that it had


class Libraries(NamedTuple):
    """Most have one count for the process. MKL and OpenMP builds may have one for each thread."""

    shared: list[Any]
    per_thread: list[Any]


@functools.cache
def libraries() -> Libraries:
    found = Libraries([], [])
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        (found.shared if _is_shared(library) else found.per_thread).append(library)
    return found


def _is_shared(library: Any) -> bool:
    if getattr(library, "threading_layer", None) in ("pthreads", "disabled"):
        return True
    # The rest depend on the system and on threadpoolctl's version, so try it.
    before = library.num_threads
    other = threading.Thread(target=_set_threads, args=(library, 2 if before == 1 else 1))
    other.start()
    other.join()
    if library.num_threads == before:
        return False
    _set_threads(library, before)
    return True


def _set_threads(library: Any, count: int) -> None:
    # From threadpoolctl 3.8, the public setter makes its thread OpenBLAS's owner, and ignores all
    # others until the owner leaves a `with` block. But one thread may start the hold and another
    # end it, and it must work while a user's thread is the owner.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


def lower(chosen: list[Any]) -> Lowered:
    lowered = [(library, count) for library in chosen if (count := library.num_threads or 1) > 1]
    for library, _ in lowered:
        _set_threads(library, 1)
    return lowered


def restore(lowered: Lowered) -> None:
    for library, count in lowered:
        if library.num_threads == 1:  # any other count is a user's, set in the meantime
            _set_threads(library, count)
