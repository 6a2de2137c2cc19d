"""A description of the package's interface, which tests/released.json holds for the release."""

import dataclasses
import inspect
from argparse import _SubParsersAction


def parameters(function):
    """Name, kind and default of each parameter, in order."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """Public fields and properties as None, and methods as their parameters."""
    names = {name for base in cls.__mro__ if "robcovstat" in base.__module__ for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    found = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {name: parameters(x) if inspect.isfunction(x) else None for name, x in found.items()}


def flags(parser):
    """Each command's flags and positional arguments, with their defaults and choices."""
    found = {}
    for action in parser._actions:
        if isinstance(action, _SubParsersAction):
            for command, inner in action.choices.items():
                found |= {f"{command} {flag}": value for flag, value in flags(inner).items()}
            continue
        for flag in action.option_strings or [action.dest]:
            found[flag] = [action.nargs, action.default, action.required, [*(action.choices or ())]]
    return found
