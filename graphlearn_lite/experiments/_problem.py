"""The random instances of a study: a true matrix Y, and its measurements A and B."""

import os
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from .. import grid, model
from .._checks import Array, choice, measurements, number, square
from ..model.graphs import check_graph


def _gaussian(Y: Array, m: int, *, rng: np.random.Generator) -> tuple[Array, Array]:
    B = model.gaussian_generator(m, len(Y), rng, dtype=Y.dtype.type)
    return B @ Y, B


def _voltage(Y: Array, m: int, *, rng: np.random.Generator) -> tuple[Array, Array]:
    B = model.voltage_generator(m, len(Y), rng)
    return B @ Y, B


OF_A_MATRIX: dict[str, Callable] = {"gaussian": _gaussian, "voltage": _voltage}
OF_A_CASE: dict[str, Callable] = {"power_flow": grid.power_flow_data, "dc": grid.dc_data}


class Problem:
    """One graph of a study, with the way to weight it and to measure it."""

    def __init__(self, graph: Any, measure: Any, weights: Any, noise: float) -> None:
        if isinstance(graph, str | os.PathLike):
            graph = grid.load_case(graph)
        if measure is None:
            measure = "power_flow" if isinstance(graph, grid.Case) else "gaussian"
        if not callable(measure):
            choice(measure, "measure", OF_A_MATRIX | OF_A_CASE)
            if measure in OF_A_CASE and not isinstance(graph, grid.Case):
                raise ValueError(f"measure {measure!r} needs a grid case, such as 'case30'")
        self.name: str = getattr(graph, "name", "") or "graph"
        if isinstance(graph, grid.Case) and measure in list(OF_A_MATRIX):
            graph = graph.Y
        self.source, self.n = _source(graph)
        if weights is not None and isinstance(self.source, grid.Case | np.ndarray):
            raise ValueError("weights is for a graph: a matrix or a case has its own")
        if weights is not None and not callable(weights):
            raise ValueError(f"weights must be a function weights(G, rng=), not {weights!r}")
        self.weights = model.random_matrix if weights is None else weights
        self.measure = measure if callable(measure) else (OF_A_MATRIX | OF_A_CASE)[measure]
        self.noise = number(noise, "noise", 0)

    def draw(self, seed: int, m: int) -> tuple[Array, Array, Array]:
        """Return ``A, B, Y``. Each has its own stream, so that Y does not depend on m or noise."""
        for_Y, for_B, for_Z = np.random.default_rng(seed).spawn(3)
        if isinstance(self.source, grid.Case):
            A, B = self._measured(self.source, m, for_B)
            # Currents are B @ Y.T, which differs from B @ Y where there is a phase shifter.
            Y = self.source.Y.T if np.iscomplexobj(A) else self.source.Y_dc
        else:
            Y = self.source.copy() if isinstance(self.source, np.ndarray) else self._weigh(for_Y)
            A, B = self._measured(Y.copy(), m, for_B)
        return model.add_noise(A, self.noise, for_Z), B, Y

    def _weigh(self, rng: np.random.Generator) -> Array:
        G = self.source.copy() if isinstance(self.source, nx.Graph) else self.source.sample(rng)
        return square(self.weights(G, rng=rng), "the matrix that weights returns")

    def _measured(self, subject: Any, m: int, rng: np.random.Generator) -> tuple[Array, Array]:
        data = self.measure(subject, m, rng=rng)
        if not isinstance(data, tuple | list) or len(data) != 2:
            raise ValueError("measure must return the pair A, B")
        A, B = measurements(*data)
        if A.shape != (m, self.n):
            raise ValueError(f"measure must return matrices of shape {m, self.n}, not {A.shape}")
        return A, B


def _source(graph: Any) -> tuple[Any, int]:
    """Return a checked source of instances that no caller can change, and its number of nodes."""
    if isinstance(graph, grid.Case | model.GraphDistribution):
        return graph, graph.n
    if isinstance(graph, nx.Graph):
        return graph.copy(), check_graph(graph, "graph")
    Y = square(graph, "graph, unless it is a networkx graph, a distribution or a case,")
    return Y, len(Y)
