"""Modules that have moved, under the paths that released programs and pickles name."""

import importlib
import sys

_MOVED = {
    "interop.r._pilot": "interop.r.pilot",
    "model._adjusted_test": "inference.adjusted_test",
    "model._contributions": "model.contributions",
    "model._portfolio": "estimators.portfolio",
    "model.estimator": "estimators.factor",
    "risk": "portfolios",
    "risk.excess": "portfolios.excess",
    "risk.weights": "portfolios.weights",
    "stages._pilots": "stages.pilots",
    "stages._pilots.catoni": "stages.pilots.catoni",
    "stages._pilots.huber": "stages.pilots.huber",
    "stages._pilots.kendall": "stages.pilots.kendall",
    "stages._pilots.median_of_means": "stages.pilots.median_of_means",
    "stages._pilots.sample": "stages.pilots.sample",
    "stages._pilots.wrapped": "stages.pilots.wrapped",
    "stages._shrinkage": "stages.shrinkage",
    "stages.kendall": "stages.pilots.kendall",
    "stages.mean_test": "inference.mean_test",
    "study._comparison": "study.comparison",
    "study._paired": "study.paired",
    "study._equal_loss": "inference.equal_loss",
    "study.portfolio": "portfolios.weights",
}


def register() -> None:
    for old, new in _MOVED.items():
        parent, _, name = f"{__package__}.{old}".rpartition(".")
        module = sys.modules[f"{parent}.{name}"] = importlib.import_module(f"{__package__}.{new}")
        setattr(sys.modules[parent], name, module)
