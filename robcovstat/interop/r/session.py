"""Starting R, finding its functions, and saying what to do when that fails."""

import functools
import importlib
import os
import re
import shutil
import threading
from pathlib import Path
from typing import Any

from ..._input.messages import install_hint

# R is not thread-safe.
LOCK = threading.RLock()
_LIBRARY_PATH = "LD_LIBRARY_PATH"
_VERSION_ADVICE = 'R before 4.5 needs pip install "rpy2==3.5.17"; later R needs pip install -U rpy2'


@functools.cache
def robjects() -> Any:
    if not (os.environ.get("R_HOME") or shutil.which("R")) and os.name != "nt":
        raise ImportError(
            "R was not found. Install it (Debian: apt-get install r-base-dev libtirpc-dev), or set "
            f"R_HOME; then install rpy2: {_VERSION_ADVICE}."
        )
    libraries = os.environ.get(_LIBRARY_PATH)
    try:
        return importlib.import_module("rpy2.robjects")
    except Exception as error:  # a mismatch surfaces as almost any type
        if isinstance(error, ModuleNotFoundError) and str(error.name).startswith("rpy2"):
            fault = f"rpy2 is not installed: run {install_hint('r')}"
        else:
            fault = f"rpy2 could not start this R ({error}). Check R_HOME, and that they match"
        raise ImportError(f"{fault}. {_VERSION_ADVICE}.") from error
    finally:
        # rpy2 puts the system's libraries first, and workers would then load the wrong libpython.
        os.environ[_LIBRARY_PATH] = libraries or ""
        if libraries is None:
            del os.environ[_LIBRARY_PATH]


def rinterface() -> Any:
    robjects()
    return importlib.import_module("rpy2.rinterface")


@functools.cache
def _helpers() -> dict[str, Any]:
    source = Path(__file__).with_name("_helpers.R").read_text(encoding="utf-8")
    functions = rinterface().evalr(source)
    return dict(zip(functions.names, functions, strict=True))


def helper(name: str, *arguments: Any) -> Any:
    """Call a function of _helpers.R. The low-level interface ignores any active converter."""
    with LOCK:
        return _helpers()[name](*arguments)


def wrapped(value: Any) -> Any:
    """The high-level object that rpy2's users expect."""
    with robjects().default_converter.context():
        return robjects().default_converter.rpy2py(value)


def has_package(name: str) -> bool:
    return bool(helper("has_package", name)[0])


def r_function(name: str) -> Any:
    """An R function by its name, ``"package::function"``, to pass as an argument to `r_pilot`."""
    match = re.fullmatch(r"(?:([A-Za-z][\w.]*)::)?([\w.]+)", name)
    if not match:
        raise ValueError(f'name must be that of an R function, as in "stats::cov"; got {name!r}.')
    package, function = match[1] or "", match[2]
    if package and not has_package(package):
        raise ImportError(
            f'The R package {package} is not installed. In R: install.packages("{package}"); '
            f"on Debian, if it is packaged: apt-get install r-cran-{package.lower()}."
        )
    found = helper("find_function", package, function)
    if found is rinterface().NULL or not callable(found):
        raise ValueError(f'R has no function {name}. Check the name; it reads "package::function".')
    return wrapped(found)
