"""Describe the public interface as JSON.

At a release, run ``python tests/released/interface.py > tests/released/COMMIT/interface.json``.
"""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

import numpy as np

import graphlearn_lite as gl
from graphlearn_lite._arguments import parser

BY_PATH = [
    "recovery.three_stage.run_stages",
    "recovery.heuristic.run_rounds",
    "recovery.vertex_cover.covers_by_search",
    "solvers.support.fit_support",
    *(f"recovery.{name}.{name}" for name in gl.recovery.METHODS),
]


def parameters(function):
    """Each parameter as [name, kind, default]; a default that is a function goes by its name."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [[p.name, p.kind.name, getattr(p.default, "__name__", repr(p.default))] for p in found]


def attributes(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("graphlearn_lite")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    names |= set(vars(gl.recover(np.eye(2), np.eye(2)))) if cls is gl.Result else set()
    return sorted(name for name in names if not name.startswith("_"))


def objects():
    """Each public name, with its parameters if it can be called."""
    paths = [*gl.__all__, *BY_PATH]
    for part in gl.__all__:
        paths += [f"{part}.{name}" for name in getattr(getattr(gl, part), "__all__", [])]
    found = {}
    for path in paths:
        module, _, name = f"graphlearn_lite.{path}".rpartition(".")
        value = getattr(import_module(module), name)
        found[path] = parameters(value) if callable(value) else []
        for attribute in attributes(value) if inspect.isclass(value) else []:
            member = getattr(value, attribute, None)
            found[f"{path}.{attribute}"] = parameters(member) if callable(member) else []
    return found


def steps():
    """The fields, or else the type, of each method's steps, and what `method` then says."""
    Y = gl.model.random_matrix(gl.model.star(8), rng=0)
    B = gl.model.gaussian_generator(30, 8, rng=1)
    found = {}
    for method in gl.recovery.METHODS:
        result = gl.recover(B @ Y, B, method)
        found[method] = [f"method={result.method}"]
        for step in result.steps:
            kind = type(step).__name__
            fields = dataclasses.fields(step) if dataclasses.is_dataclass(step) else []
            found[method] += [f"{kind}.{field.name}" for field in fields] or [kind]
    rng = np.random.default_rng(2)
    for noise, noise_B in [(1e-7, 0), (1e-2, 0), (1e-2, 1e-2)]:
        A, seen = (gl.model.add_noise(M, s, rng=rng) for M, s in [(B @ Y, noise), (B, noise_B)])
        found[f"auto at {noise}, {noise_B}"] = [f"method={gl.recover(A, seen).method}"]
    return {name: sorted(set(fields)) for name, fields in found.items()}


def flags():
    """For each command, each spelling of each flag with its default, and its choices."""
    (commands,) = [a for a in parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: sorted(
            f"{spelling} {detail}"
            for action in command._actions
            for spelling in action.option_strings or [action.dest]
            for detail in [f"default={action.default!r}", *(action.choices or [])]
        )
        for name, command in commands.choices.items()
    }


if __name__ == "__main__":
    lines = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for title, part in [("objects", objects()), ("steps", steps()), ("flags", flags())]
    ]
    print("{" + "},\n".join(lines) + "}}")
