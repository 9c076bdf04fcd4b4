"""The bookkeeping of peeling: what is settled, what remains of A, and how wrong it may be."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._checks import Array
from ...solvers.support import symmetric_matrix
from .._stats.data import ARITHMETIC, PROBES, Scaled, spread, summation

SIGNIFICANT = 8
"""An entry counts from this many standard errors. Rounding is bounded, and never gets so far."""


@dataclass(frozen=True)
class Step:
    """One step of peeling: a node is settled, with its edges to the nodes that are still open."""

    node: int
    neighbours: tuple[int, ...]


@dataclass(frozen=True)
class Fits:
    """Least-squares fits of c columns, each on its diagonal and k other entries."""

    nodes: Array
    supports: Array
    """c x k."""
    weights: Array
    """c x k x (1 + PROBES): each entry, then its simulated errors."""
    size: Array
    """The length of the terms that make up each column, to which its rounding is proportional."""
    misfit: Array
    """The length of what the fit leaves; infinite if the support's vectors are dependent."""
    expected: Array
    """What errors of relative size 1 would leave."""
    weakest: Array
    """What the fit would leave without its least useful entry."""
    explained: Array
    """What it would leave without all k."""


def significant(entries: Array, precision: float) -> Array:
    """Which entries stand clear of the simulated errors that follow them along the last axis."""
    return np.abs(entries[..., 0]) > SIGNIFICANT * precision * spread(entries[..., 1:])


class Ledger:
    """The edges found so far, and each column of A less what they explain.

    Every number carries PROBES simulated errors, which go through the same linear steps. They
    tell how far rounding has grown on its way along the graph.
    """

    def __init__(self, data: Scaled) -> None:
        self.data = data
        self.open = np.ones(data.n, dtype=bool)
        self.residual = np.pad(data.A[..., None], ((0, 0), (0, 0), (0, PROBES)))
        self.size = np.maximum(data.length, 1e-150)
        self._terms = np.zeros(data.n)
        self._edges = [(np.empty(0, int), np.empty(0, int), np.empty((0, 1 + PROBES)))]
        self._rounding = np.pad(data.probes(), ((0, 0), (0, 0), (1, 0)))

    def pool(self, node: int) -> Array:
        """The nodes that may yet turn out to be neighbours of ``node``.

        A node whose column of B is zero shows in no other column, so it must find all its edges.
        """
        zero, mask = self.data.zero_B, self.data.candidates
        possible = ~zero & (self.open | zero[node])
        if mask is None:
            pool = np.flatnonzero(possible)
        else:
            pool = mask.indices[slice(*mask.indptr[node : node + 2])]
            pool = pool[possible[pool]]
        return pool[pool != node]

    def fit(self, nodes: Array, supports: Array) -> Fits:
        """Fit each of the c ``nodes`` on its row of the c x k ``supports``."""
        Q, R = np.linalg.qr(self.data.B[np.column_stack([nodes, supports])].mT)
        R = R[:, 1:, 1:]
        dependent = (np.abs(R.diagonal(axis1=1, axis2=2)) <= ARITHMETIC).any(axis=1)
        R[dependent] = np.eye(supports.shape[1])
        inverse, adjoint, residual = np.linalg.inv(R), Q.conj().mT, self.residual[nodes]
        along = adjoint[:, 1:] @ residual[..., :1]
        entries = np.abs(inverse @ along)[..., 0]
        squares = (entries**2).sum(axis=1) + (np.abs(residual[..., 0]) ** 2).sum(axis=1)
        size = np.sqrt(self.size[nodes] ** 2 + squares) * summation(self._terms[nodes])
        residual += self._rounding[nodes] * size[:, None, None]
        inside = adjoint @ residual
        left = np.linalg.norm(residual - Q @ inside, axis=1)
        least = (entries / np.linalg.norm(inverse, axis=2)).min(axis=1, initial=np.inf)
        misfit, expected = np.where(dependent, np.inf, left[:, 0]), spread(left[:, 1:])
        explained = np.linalg.norm(along[..., 0], axis=1) if supports.size else size
        weights, weakest = inverse @ inside[:, 1:], np.minimum(size, least)
        return Fits(nodes, supports, weights, size, misfit, expected, weakest, explained)

    def subtract(self, fits: Fits, chosen: list[int]) -> None:
        """Take the edges of the chosen fits out of the columns at both ends."""
        nodes, supports, weights = fits.nodes[chosen], fits.supports[chosen], fits.weights[chosen]
        B, self.size[nodes] = self.data.B, fits.size[chosen]
        rounding = self._rounding[nodes] * self.size[nodes, None, None]
        self.residual[nodes] += rounding - B[supports].mT @ weights
        u, v = nodes.repeat(supports.shape[1]), supports.ravel()
        weights = weights.reshape(len(v), 1 + PROBES)
        np.subtract.at(self.residual, v, B[u, :, None] * weights[:, None])
        np.hypot.at(self.size, v, np.abs(weights[:, 0]))
        np.add.at(self._terms, v, 1)
        self._edges.append((u, v, weights))

    def error(self, nodes: Array) -> Array:
        """The error that these columns have inherited, in units of their own rounding."""
        inherited = np.linalg.norm(self.residual[nodes, :, 1:], axis=(1, 2)) / np.sqrt(PROBES)
        return inherited / self.size[nodes]

    def edges(self) -> tuple[Array, ...]:
        """Both ends of each edge, and its weight with its simulated errors."""
        return tuple(map(np.concatenate, zip(*self._edges, strict=True)))

    def refit(self) -> None:
        """Fit all the edges again on all the settled columns, which undoes the growth of errors."""
        if len(self._edges) == 1:  # nothing was settled since the last time
            return
        u, v, weights = self.edges()
        change = self.data.fit(u, v, ~self.open / self.size).regress(self.residual)[0][: len(u)]
        self._edges = [(u, v, weights + change)]
        for i, column in enumerate(change.T):
            self.residual[..., i] -= symmetric_matrix(column, u, v, self.data.n) @ self.data.B

    def matrix(self, precision: float) -> sparse.csr_array:
        """The settled rows and columns of Y, with zeros elsewhere."""
        u, v, weights = self.edges()
        diagonal = np.einsum("jm,jmp->jp", self.data.B.conj(), self.residual)
        real = ~self.open & significant(diagonal, precision)
        return self.data.matrix(u, v, weights[:, 0], diagonal[:, 0] * real)
