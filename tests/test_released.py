"""Programs written against the release keep working. Its own code wrote both fixtures."""

import importlib
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from robcovstat._commands.parser import make_parser
from tests.public_names import flags, members, parameters

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_text())


def imported(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def assert_takes_the_same_calls(present, released):
    assert [p for p in present if p in released] == released
    positional = [p for p in released if "POSITIONAL" in p]
    assert present[: len(positional)] == positional
    assert all(" = " in p or " VAR_" in p for p in present if p not in released)


@pytest.mark.parametrize(
    "present", [["b POSITIONAL_ONLY"], ["a POSITIONAL_ONLY", "b KEYWORD_ONLY"]]
)
def test_a_renamed_or_a_new_required_parameter_is_caught(present):
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(present, ["a POSITIONAL_ONLY"])


@pytest.mark.parametrize("path", [*RELEASED["functions"], *RELEASED["constructors"]])
def test_signatures(path):
    released = (RELEASED["functions"] | RELEASED["constructors"])[path]
    assert_takes_the_same_calls(parameters(imported(path)), released)


@pytest.mark.parametrize("path", RELEASED["classes"])
def test_members(path):
    present = members(imported(path))
    for name, released in RELEASED["classes"][path].items():
        if released is None:
            assert present[name] is None
        else:
            assert_takes_the_same_calls(present[name], released)


@pytest.mark.parametrize("path", [*RELEASED["constants"], *RELEASED["aliases"]])
def test_constants_and_type_aliases(path):
    present, released = imported(path), RELEASED["constants"].get(path)
    if isinstance(released, list):
        assert [name for name in present if name in released] == released
    elif released is not None:
        assert present == released


def test_flags():
    present = flags(make_parser())
    for flag, (*released, choices) in RELEASED["flags"].items():
        assert present[flag][:-1] == released, flag
        assert set(choices) <= set(present[flag][-1]), flag
    commands = {flag.split()[0] for flag in RELEASED["flags"]}
    new = [flag for flag in present.keys() - RELEASED["flags"] if flag.split()[0] in commands]
    assert not [flag for flag in new if present[flag][2]]  # none is required


def test_pickled_results_open():
    results = pickle.loads((HERE / "released-results.pickle").read_bytes())
    for result in results.values():
        for name in members(type(result)):
            assert hasattr(result, name), (type(result), name)
    market, split, test = results["market"], results["schur"], results["mean_test"]
    np.testing.assert_allclose(split.low_rank + split.residual, np.cov(market.returns.T))
    np.testing.assert_allclose(np.mean(test.confidence_interval(), axis=0), test.estimate)


@pytest.mark.parametrize(
    "path",
    [
        "model._adjusted_test.FactorAdjustedTest",
        "model._contributions.RiskContributions",
        "model._portfolio.portfolio_covariance",
        "risk.weights.min_variance_weights",
        "risk.excess.excess_returns",
        "stages._pilots.huber.huber_cov",
        "stages._shrinkage.nonlinear_shrinkage",
        "study._equal_loss.DieboldMariano",
        "study._comparison.compare_estimators",
        "study._paired.paired_comparison",
        "interop.r._pilot._RPilot",
    ],
)
def test_pickles_find_what_has_moved(path):
    module, _, name = f"robcovstat.{path}".rpartition(".")
    assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name
