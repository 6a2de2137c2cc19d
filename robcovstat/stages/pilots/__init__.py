"""Step 1: entry-wise estimates of a covariance matrix, each in a file of its own."""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, TypeAlias

from ..._input.options import choice
from ..._input.types import Floats
from ..._kernels.runner import Runner
from ._base import Pilot
from ._custom import CustomPilot
from .catoni import catoni_cov
from .huber import huber_cov
from .median_of_means import median_of_means_cov
from .sample import sample_cov

__all__ = ["Pilot", "catoni_cov", "huber_cov", "median_of_means_cov", "sample_cov"]

PilotLike: TypeAlias = str | Callable[[Floats], Any]

# A pilot has the name of its file, and becomes known by being there.
_BY_NAME: dict[str, type[Pilot]] = {
    module.name: importlib.import_module(f"{__name__}.{module.name}").PILOT
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
}
PILOT_NAMES = tuple(_BY_NAME)


def as_pilot(pilot: PilotLike, center: bool, runner: Runner) -> Pilot:
    if callable(pilot) or hasattr(pilot, "fit"):
        return CustomPilot(center, runner, pilot)
    choice(pilot, "pilot, unless it is a function,", PILOT_NAMES)
    return _BY_NAME[pilot](center, runner)
