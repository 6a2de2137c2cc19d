"""The `robcovstat` command."""

import errno
import io
import os
import platform
import sys
import warnings
from collections.abc import Sequence

from ._commands.console import say
from ._commands.parser import make_parser
from ._input.memory import explaining_memory_errors

__all__ = ["main"]


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports one as an invalid argument, with no file's name."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_invalid and platform.system() == "Windows")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 for bad input, and 130 after Ctrl-C."""
    options, said = make_parser().parse_args(argv), set()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # as in the files, whatever the locale

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"robcovstat: warning: {message}")

    try:
        with warnings.catch_warnings(action="always", category=UserWarning):
            warnings.showwarning = show
            with explaining_memory_errors("running the command"):
                options.run(options)
        sys.stdout.flush()
    except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
        if _is_closed_pipe(error):  # the reader, such as head, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        if isinstance(error, OSError) and error.filename:
            say(f"robcovstat: error: {error.filename}: {error.strerror}.")
        else:
            say(f"robcovstat: error: {error}")
        return 1
    except KeyboardInterrupt:
        say("robcovstat: interrupted.")
        return 130
    return 0
