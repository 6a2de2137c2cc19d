"""The estimator inside the forecast: its own components, or the paper's three steps."""

from dataclasses import dataclass, replace
from functools import partial

from .._kernels.runner import Runner
from .._matrices.entries import is_held
from ..model._labelling import Method
from ..model._options import Options
from ._components import by_components
from ._history import History
from ._settings import Settings
from ._structure import Estimator
from ._three_steps import ThreeSteps
from ._weights import row_weights

_COMPONENTS = Method("components of clipped rows", "soft on Fisher's scale", is_definite=True)


@dataclass(frozen=True)
class Choice:
    """Of the `options`, the components heed only the centring, the repairs and the threads."""

    options: Options
    by_three_steps: bool

    @property
    def method(self) -> Method:
        if not self.by_three_steps:
            return _COMPONENTS
        return Method.of(self.options)

    @property
    def center(self) -> bool:
        return self.options.pilot.center

    @property
    def runner(self) -> Runner:
        return self.options.pilot.runner

    def estimator(self, history: History, settings: Settings) -> Estimator:
        if not self.by_three_steps:
            return partial(by_components, runner=self.runner)
        weights = row_weights(history, settings)
        return ThreeSteps.tuned(self.options, history, weights, settings.memory)

    def runner_for_refits(self, history: History, settings: Settings) -> Runner:
        """A user's function need not be safe in threads, and a large fit keeps every core busy."""
        is_own = self.options.pilot.is_thread_safe and not callable(settings.calibrate)
        side_by_side = is_own and is_held(history.clipped.shape[1])
        return self.runner if side_by_side else replace(self.runner, n_jobs=1)
