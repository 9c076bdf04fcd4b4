"""Each threshold earns its place: something that works with it fails without it."""

import ast
import sys
from importlib import import_module
from pathlib import Path

import pytest
from numpy import inf

import graphlearn_lite as gl
from tests.recovery.thresholds import of_meters, of_methods
from tests.recovery.thresholds.of_methods import problem

PREFIX = "graphlearn_lite.recovery."
for method in gl.recovery.METHODS:  # and with them, every module that holds a threshold
    import_module(PREFIX + method)

CASES = of_methods.CASES | of_meters.CASES
SHORT_CUTS = ["_peel.search.CELL", "_trust.exact.LARGE"]
NO_THRESHOLDS = {  # names, sentences, markers, and the sizes of random samples
    "api.METHODS",
    "vertex_cover.MAX_BRANCHES",  # a limit on time, which test_vertex_cover tests
    "_columns.UNSOLVED",
    "estimate.MOST_NAMED",
    "magnitudes.BASIS",
    "magnitudes.UNITS",
    "_peel.peeler.HELD",
    "_peel.peeler.DONE",
    "_stats.likelihood.DRAWS",
    "_stats.data.PROBES",
    "_trust.misfit.NO_FIT",
    "_trust.misfit.CAUSES",
}


def change(monkeypatch, path, value):
    """Set a threshold in its own module, and in those that imported it."""
    home, _, name = path.rpartition(".")
    old = getattr(import_module(PREFIX + home), name)
    for title, module in list(sys.modules.items()):
        if title.startswith(PREFIX) and vars(module).get(name) is old:
            monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("path", CASES)
def test_something_fails_without_the_threshold(path, monkeypatch):
    value, check, seed, *_ = *CASES[path], 0
    assert check(seed)
    change(monkeypatch, path, value)
    assert not check(seed)


@pytest.mark.parametrize("path", SHORT_CUTS)
def test_a_short_cut_for_large_trees_keeps_the_answer_and_its_bound(path, monkeypatch):
    A, B, _ = problem(gl.model.UniformTrees(1200).sample(0), 3, 0)
    quick = gl.recover(A, B, "peeling")
    bound = quick.weakest_visible
    change(monkeypatch, path, inf)
    slow = gl.recover(A, B, "peeling")
    assert quick.graph.edges == slow.graph.edges
    assert bound == pytest.approx(slow.weakest_visible, rel=0.1, abs=0) and bound < inf


def test_every_constant_is_accounted_for():
    root, found = Path(gl.recovery.__file__).parent, set()
    for file in root.rglob("*.py"):
        home = ".".join(file.relative_to(root).with_suffix("").parts)
        for statement in ast.parse(file.read_text("utf-8")).body:
            for target in getattr(statement, "targets", []):
                names = (node.id for node in ast.walk(target) if isinstance(node, ast.Name))
                found |= {f"{home}.{name}" for name in names if name.isupper()}
    assert found == {*CASES, *SHORT_CUTS, *NO_THRESHOLDS}
