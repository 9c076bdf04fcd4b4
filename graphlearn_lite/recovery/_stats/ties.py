"""Ties: a few columns of B that are dependent, ``B w = 0`` for a sparse w.

Then ``Y + c w w^T`` fits the data for every c. A generic B has no such w, but a grid's physics
makes them. If bus k injects nothing, w is column k of Y. If its load is a fixed admittance y, w is
that column plus y at k. If two loads keep a fixed ratio, w combines their two columns.

Worse, w then resembles a column of Y, so one value of c cancels several edges at once. The other
matrix can be the sparser one, and no test of one edge at a time leads back from it.

To search all sparse w is hopeless, but those that matter are near the answer's graph. The term
``w w^T`` joins all the nodes of w to each other, and each of those pairs is an edge of one of the
two matrices. So if the truth is sparse, the answer holds nearly all of them: the nodes of w lie in
one node's neighbourhood, but for one that is isolated or is joined to two of them.

Any B has a w on rank(B) + 1 nodes. Such a w counts only if it would cancel two edges at once.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..._checks import Array
from ...solvers.linalg import blocks
from .likelihood import Likelihood
from .noise import faint, whitener

MOST_TIED = 16
"""Larger neighbourhoods are not searched: an answer that has many of them is not sparse."""
AMPLIFIED = 100
"""How far the errors of B may grow on their way into w and the answer."""
MOST_CLIQUES = 20_000
"""A dense graph has exponentially many."""

Tie = tuple[list[int], Array]
"""The nodes of a vector w, and its entries there."""


@dataclass(frozen=True, eq=False)
class Ties:
    """The search for vectors w with ``|B w| <= |errors w|``, which may be 0 but for the errors."""

    B: Array
    errors: Array
    """n x n, or a vector for a diagonal matrix."""
    rank: int
    passive: Array
    """Which nodes have a column of A that is a multiple of their own column of B."""

    @classmethod
    def under_noise(cls, fit: Likelihood) -> "Ties":
        """The search in the best estimate of B that a fit gives."""
        sample, (on_A, on_B) = fit.sample, fit.noise.columns
        if fit.noise.B > 0:
            B = fit.denoised
            errors = whitener(fit.Y.conj().T, 1 / (on_B + 1e-200), 1 / on_A).conj().T
        else:  # a B that seems exact may hold as much noise as would pass for noise on A
            size = np.median(np.linalg.norm(fit.Y, axis=0)) or np.inf
            B, errors = sample.inside[1], np.sqrt(on_B + on_A / size**2 + 1e-200)
        if not sample.shunts:
            B = np.vstack([B, np.full(sample.n, np.linalg.norm(B))])
        rank = sample.rank + (not sample.shunts)
        return cls(B, errors * faint(sample) ** 0.5, rank, fit.noise.passive(sample))

    def near(self, X: sparse.csr_array, suspects: Iterable[int] = ()) -> list[Tie]:
        """The ties near the graph of X. A node among the ``suspects`` may join any of them."""
        n = len(self.passive)
        if self.rank >= n and self._weakest(list(range(n)))[0] > 1:
            return []
        G = nx.Graph(zip(*(end.tolist() for end in sparse.triu(abs(X), 1).nonzero()), strict=True))
        ties = [self._tie([j, *G[j]]) for j in G if self.passive[j]]
        alone = [j for j in np.flatnonzero(self.passive).tolist() if j not in G]
        G.add_nodes_from(range(n))
        places = sorted(self._places(G, alone, list(suspects)), key=len)
        for _, group in groupby(places, len):
            sets = np.array(list(group))
            for part in blocks(len(sets), sets.shape[1] * (len(self.B) + self.errors[0].size)):
                tied = sets[part][self._weakest(sets[part])[0] <= 1]
                ties += [self._tie(self._fewest(nodes)) for nodes in tied.tolist()]
        if 2 < self.rank < n:
            for clique in islice(nx.find_cliques(nx.k_core(G, self.rank - 1)), MOST_CLIQUES):
                ties += self._coincidences(X, clique) if len(clique) == self.rank else []
        return ties

    def _coincidences(self, X: sparse.csr_array, clique: list[int]) -> list[Tie]:
        """Every node depends on so large a clique. Find those whose w is at work in X."""
        w, rows = -np.linalg.lstsq(self.B[:, clique], self.B)[0], X[clique].toarray()
        u, v = np.triu_indices(len(clique), 1)
        with np.errstate(all="ignore"):
            c = np.sort(np.vstack([rows[:, clique][u, v, None] / (w[u] * w[v]), rows / w]), axis=0)
            alike = np.abs(c[1:] / c[:-1] - 1) < AMPLIFIED * self.errors.max()
        nodes = np.setdiff1d(np.flatnonzero(alike.any(axis=0)), clique)
        return [self._tie([*clique, node]) for node in nodes.tolist()]

    def _places(self, G: nx.Graph, alone: list[int], suspects: list[int]) -> Iterator[list[int]]:
        """Sets of nodes that may hold a tie."""
        around = dict(G.adjacency())
        for j in G:
            nodes = sorted([j, *around[j]], key=lambda node: len(around[node]))
            if len(nodes) < min(self.rank, MOST_TIED):
                *rest, hub = nodes
                links = Counter(i for node in rest for i in around[node])
                twice = [i for i, count in links.items() if count + (i in around[hub]) > 1]
                yield self._completed(nodes, twice + alone + suspects)
            elif len(nodes) <= min(self.rank, MOST_TIED):  # one more would depend on any B
                yield nodes
        if alone:  # but a node that is cut off from a clique is suspect even then
            for nodes in islice(nx.find_cliques(G), MOST_CLIQUES):
                yield self._completed(nodes, alone)

    def _completed(self, nodes: list[int], others: list[int]) -> list[int]:
        """These nodes, and the one of the others whose column of B they explain best."""
        if not (others := [j for j in others if j not in nodes]):
            return nodes
        shares = np.linalg.lstsq(self.B[:, nodes], self.B[:, others])[0]
        left = np.linalg.norm(self.B[:, others] - self.B[:, nodes] @ shares, axis=0)
        if self.errors.ndim == 1:
            errors = np.vstack([self.errors[others], self.errors[nodes, None] * shares])
        else:
            errors = self.errors[:, others] - self.errors[:, nodes] @ shares
        return [*nodes, others[np.argmin(left / np.linalg.norm(errors, axis=0))]]

    def _weakest(self, nodes: Any) -> tuple[Array, Array]:
        """The least ``|B w| / |errors w|`` for a w on these nodes, and that w; or for many sets."""
        size = np.shape(nodes)[-1]
        if self.errors.ndim == 1:
            inverse = np.eye(size) / self.errors[nodes, None]
        else:
            inverse = np.linalg.inv(np.linalg.qr(self.errors.T[nodes].mT, mode="r"))
        wide = size > len(self.B)
        _, values, Vh = np.linalg.svd(self.B.T[nodes].mT @ inverse, full_matrices=wide)
        return values.min(-1, initial=0 if wide else np.inf), (inverse @ Vh.conj().mT)[..., -1]

    def _fewest(self, nodes: list[int]) -> list[int]:
        """Leave out each node without which the rest are still dependent."""
        for node in sorted(nodes, key=lambda node: self.passive[node]):
            rest = [other for other in nodes if other != node]
            if rest and self._weakest(rest)[0] <= 1:
                nodes = rest
        return nodes

    def _tie(self, nodes: list[int]) -> Tie:
        return nodes, self._weakest(nodes)[1]
