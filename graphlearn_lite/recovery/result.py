"""The answer of :func:`recover`."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._checks import Array
from .estimate import Doubt, Estimate, Verdict

SHUNT_SIGMAS = 4.0
"""The standard errors from which a shunt is listed. Noise passes at about one bus in 16,000."""
SHUNT_RESOLUTION = 1e-8
"""On exact data, the same as a share of the admittance that meets at the bus."""


class Result:
    """An estimate of Y, its graph, and whether the data determine it.

    :func:`recover` makes these. Each property is computed on first use.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> B = np.random.default_rng(0).normal(size=(4, 2))
    >>> result = gl.recover(B @ [[2, -2], [-2, 3]], B, labels="ab")
    >>> result.trusted, result.Y.round(6).tolist()
    (True, [[2.0, -2.0], [-2.0, 3.0]])
    >>> [(bus, round(value, 6)) for bus, value, error in result.shunts]
    [('b', 1.0)]
    """

    def __init__(
        self,
        A: Array,
        B: Array,
        estimate: Estimate,
        method: str,
        labels: Sequence[Hashable],
        candidates: sparse.csr_array | None,
    ) -> None:
        self._A, self._B, self._estimate, self._candidates = A, B, estimate, candidates
        self.method = estimate.method or method
        """The method that gave the answer; under ``"auto"``, what was chosen."""
        self.labels = list(labels)
        """The name of each node, which is its index unless ``labels=`` was given."""
        self.remarks = list(estimate.remarks)
        """What the method has to say, apart from doubts."""
        self.steps = list(estimate.steps)
        """The method's intermediate results, in order."""
        self.noise = float(estimate.noise)
        """The noise level on A, given or estimated; 0 for data taken as exact."""
        self.noise_B = float(estimate.noise_B)
        """The noise level on B, likewise."""
        self.bad_rows = list(estimate.bad_rows)
        """The rows left out as outliers, in increasing order. ``"auto"`` looks for them."""

    def __repr__(self) -> str:
        return (
            f"<Result of {self.method}: {len(self.labels)} nodes, {len(self.edges)} edges, "
            f"{'trusted' if self.trusted else 'not trusted'}>"
        )

    @cached_property
    def Y(self) -> Array:
        """The estimate, an n x n NumPy array."""
        return _dense(self._estimate.Y)

    @cached_property
    def standard_errors(self) -> Array | None:
        """The standard error of each entry of Y, or None if the method gives none."""
        errors = self._estimate.standard_errors
        return None if errors is None else _dense(errors)

    @cached_property
    def edges(self) -> list[tuple[Any, Any, Any]]:
        """``(u, v, Y[u, v])`` for each edge, once, in the order of the nodes.

        Where an asymmetric estimate has only ``Y[v, u]``, the edge is listed as ``(v, u, ...)``.
        """
        entries = self._estimate.entries().tocoo()
        found: dict[tuple[int, int], tuple[Any, Any, Any]] = {}
        for u, v, value in zip(*entries.coords, entries.data.tolist(), strict=True):
            if u != v:  # rows come in order, so the upper entry of a pair is met first
                found.setdefault((min(u, v), max(u, v)), (self.labels[u], self.labels[v], value))
        return [found[pair] for pair in sorted(found)]

    @cached_property
    def shunts(self) -> list[tuple[Any, Any, float | None]]:
        """``(u, the sum of row u, its standard error)`` for each sum that differs from zero.

        The standard error is None unless the data are noisy.
        """
        Y, errors = self._estimate.entries(), self._verdict.shunt_errors
        sums, size = Y.sum(axis=1), abs(Y).sum(axis=1)
        least = self._estimate.resolution * size if errors is None else SHUNT_SIGMAS * errors
        return [
            (self.labels[u], sums[u].item(), None if errors is None else float(errors[u]))
            for u in np.flatnonzero(np.abs(sums) > np.maximum(least, SHUNT_RESOLUTION * size))
        ]

    @cached_property
    def graph(self) -> nx.Graph:
        """The edges as a networkx graph on all the nodes, with ``Y[u, v]`` as ``weight``."""
        G = nx.empty_graph(self.labels)
        G.add_weighted_edges_from(self.edges)
        return G

    @property
    def trusted(self) -> bool:
        """True only if the data determine this answer."""
        return not self._estimate.doubts and self._verdict.clear

    @property
    def notes(self) -> list[str]:
        """Why the answer is not trusted, in plain sentences; empty if it is."""
        doubts = [*self._verdict.causes, *self._estimate.doubts, *self._verdict.doubts]
        found = self._diagnosis if doubts else []
        return list(dict.fromkeys(d.describe(self.labels, not found) for d in (*found, *doubts)))

    @property
    def weakest_visible(self) -> float:
        """No entry of a trusted answer is off by more than this, so every stronger edge was found.

        It is infinite if the answer is not trusted.
        """
        return float(self._verdict.bound) if self.trusted else np.inf

    @cached_property
    def _diagnosis(self) -> Sequence[Doubt]:
        diagnose = self._verdict.diagnose
        return diagnose(screened=bool(self.bad_rows)) if diagnose else []

    @cached_property
    def _verdict(self) -> Verdict:
        from ._trust.verdict import Data, judge

        data = self._estimate.data or Data(self._A, self._B, self._candidates)
        return self._estimate.verdict or judge(data, self._estimate)


def _dense(M: Any) -> Array:
    return M.toarray() if sparse.issparse(M) else np.array(M)
