"""Distributions of graphs on the nodes 0, ..., n - 1. Entropies are in nats."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, compress, product

import networkx as nx
import numpy as np
from scipy.special import xlog1py, xlogy

from .. import _checks as check
from .._checks import Rng

MOST_LISTED = 5_000_000
"""The largest number of graphs that :meth:`GraphDistribution.graphs` agrees to list."""


def star(n: int) -> nx.Graph:
    """The star on ``n`` nodes: the hub 0 is joined to every other node.

    Parameters
    ----------
    n : int
        The number of nodes.

    Returns
    -------
    networkx.Graph
        A tree with n - 1 leaves.

    Examples
    --------
    >>> list(star(4).edges)
    [(0, 1), (0, 2), (0, 3)]
    """
    return nx.star_graph(check.integer(n, "n", 1) - 1)


def chain(n: int) -> nx.Graph:
    """The chain 0 - 1 - ... - (n - 1).

    Parameters
    ----------
    n : int
        The number of nodes.

    Returns
    -------
    networkx.Graph
        A tree whose degrees are at most 2.

    Examples
    --------
    >>> list(chain(4).edges)
    [(0, 1), (1, 2), (2, 3)]
    """
    return nx.path_graph(check.integer(n, "n", 1))


def graph_with(n: int, edges: Iterable[Sequence[int]]) -> nx.Graph:
    """The graph on the nodes 0, ..., n - 1, in that order, with these edges."""
    G = nx.empty_graph(n)
    G.add_edges_from(edges)
    return G


def check_graph(G: nx.Graph, name: str) -> int:
    """Return the number of nodes of a simple undirected graph on 0, ..., n - 1."""
    if not isinstance(G, nx.Graph) or G.is_directed() or G.is_multigraph():
        raise ValueError(f"{name} must be an undirected networkx Graph, not {type(G).__name__}")
    if len(G) == 0:
        raise ValueError(f"{name} is empty: it has no nodes")
    if set(G) != set(range(len(G))):
        raise ValueError(
            f"the nodes of {name} must be 0, ..., n - 1; "
            "networkx.convert_node_labels_to_integers renames them"
        )
    if nx.number_of_selfloops(G):
        raise ValueError(f"{name} has a self-loop at node {next(nx.nodes_with_selfloops(G))}")
    return len(G)


class GraphDistribution(ABC):
    """A probability distribution over graphs with ``n`` nodes, uniform unless stated otherwise.

    Parameters
    ----------
    n : int
        The number of nodes.

    Examples
    --------
    >>> law = UniformTrees(3)
    >>> law.count(), law.mean_edges(), round(law.entropy(), 2)
    (3, 2.0, 1.1)
    """

    def __init__(self, n: int) -> None:
        self.n = check.integer(n, "n", 1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n={self.n})"

    @abstractmethod
    def sample(self, rng: Rng = None) -> nx.Graph:
        """Draw one graph.

        Parameters
        ----------
        rng : int or Generator, optional
            A seed, or the source of random numbers.

        Returns
        -------
        networkx.Graph
            A graph on the nodes 0, ..., n - 1.

        Examples
        --------
        >>> nx.is_tree(UniformTrees(9).sample(rng=0))
        True
        """

    @abstractmethod
    def count(self) -> int:
        """The exact number of graphs that can occur. For large ``n`` use :meth:`log_count`."""

    @abstractmethod
    def log_count(self) -> float:
        """The natural logarithm of :meth:`count`."""

    @abstractmethod
    def mean_edges(self) -> float:
        """The expected number of edges."""

    def entropy(self) -> float:
        """The Shannon entropy, the mean of ``-ln P(G)``."""
        return self.log_count()

    def min_entropy(self) -> float:
        """``-ln`` of the probability of the likeliest graph."""
        return self.log_count()

    def log_probability(self, G: nx.Graph) -> float:
        """The natural logarithm of a graph's probability.

        Parameters
        ----------
        G : networkx.Graph
            A graph on the nodes 0, ..., n - 1.

        Returns
        -------
        float
            ``ln P(G)``, which is ``-inf`` for a graph that cannot occur.

        Examples
        --------
        >>> UniformTrees(3).log_probability(nx.cycle_graph(3))
        -inf
        """
        if check_graph(G, "G") != self.n:
            raise ValueError(f"G has {len(G)} nodes, but the distribution has n = {self.n}")
        return self._log_probability(G)

    def graphs(self) -> Iterator[nx.Graph]:
        """Every graph that can occur, once each. Refuses to list more than five million."""
        if self.log_count() > math.log(MOST_LISTED):
            raise ValueError(f"{self} has more than {MOST_LISTED:,} graphs, too many to list")
        return self._graphs()

    @abstractmethod
    def _log_probability(self, G: nx.Graph) -> float: ...

    @abstractmethod
    def _graphs(self) -> Iterator[nx.Graph]: ...


class ErdosRenyi(GraphDistribution):
    """Each of the n(n - 1)/2 pairs is an edge with probability ``p``, independently.

    Parameters
    ----------
    n : int
        The number of nodes.
    p : float
        The probability of an edge, from 0 to 1.

    Examples
    --------
    >>> law = ErdosRenyi(4, 0.25)
    >>> law.count(), law.mean_edges(), round(law.entropy(), 3)
    (64, 1.5, 3.374)
    """

    def __init__(self, n: int, p: float) -> None:
        super().__init__(n)
        self.p = check.number(p, "p", 0, 1)
        self._pairs = math.comb(self.n, 2)
        self._free_pairs = self._pairs if 0 < self.p < 1 else 0

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n={self.n}, p={self.p:g})"

    def sample(self, rng: Rng = None) -> nx.Graph:
        return nx.fast_gnp_random_graph(self.n, self.p, seed=check.generator(rng))

    def count(self) -> int:
        return 1 << self._free_pairs

    def log_count(self) -> float:
        return self._free_pairs * math.log(2)

    def mean_edges(self) -> float:
        return self._pairs * self.p

    def entropy(self) -> float:
        return abs(self._log_weight(self.mean_edges()))

    def min_entropy(self) -> float:
        return abs(self._log_weight(self._pairs if self.p > 0.5 else 0))

    def _log_weight(self, edges: float) -> float:
        return float(xlogy(edges, self.p) + xlog1py(self._pairs - edges, -self.p))

    def _log_probability(self, G: nx.Graph) -> float:
        return self._log_weight(G.number_of_edges())

    def _graphs(self) -> Iterator[nx.Graph]:
        outcomes = (False, True) if self._free_pairs else (self.p == 1,)
        for present in product(outcomes, repeat=self._pairs):
            yield graph_with(self.n, compress(combinations(range(self.n), 2), present))


class UniformGraphs(ErdosRenyi):
    """All graphs on ``n`` nodes, equally likely: a mesh network about which nothing is known.

    Parameters
    ----------
    n : int
        The number of nodes.

    Examples
    --------
    >>> UniformGraphs(5).count()
    1024
    """

    def __init__(self, n: int) -> None:
        super().__init__(n, 0.5)

    __repr__ = GraphDistribution.__repr__


class UniformTrees(GraphDistribution):
    """All trees on ``n`` nodes, equally likely. By Cayley's formula there are ``n**(n - 2)``.

    Parameters
    ----------
    n : int
        The number of nodes.

    Examples
    --------
    >>> UniformTrees(5).count()
    125
    >>> UniformTrees(5).sample(rng=0).number_of_edges()
    4
    """

    def sample(self, rng: Rng = None) -> nx.Graph:
        code = check.generator(rng).integers(self.n, size=max(self.n - 2, 0))
        return self._decode(code.tolist())

    def count(self) -> int:
        return self.n ** max(self.n - 2, 0)

    def log_count(self) -> float:
        return max(self.n - 2, 0) * math.log(self.n)

    def mean_edges(self) -> float:
        return self.n - 1.0

    def _log_probability(self, G: nx.Graph) -> float:
        return -self.log_count() if nx.is_tree(G) else -math.inf

    def _graphs(self) -> Iterator[nx.Graph]:
        return map(self._decode, product(range(self.n), repeat=max(self.n - 2, 0)))

    def _decode(self, code: Sequence[int]) -> nx.Graph:
        return nx.from_prufer_sequence(code) if self.n > 1 else graph_with(self.n, [])


class SpanningTrees(GraphDistribution):
    """All spanning trees of a connected prior graph ``H``, equally likely.

    By Kirchhoff's theorem their number is the determinant of the Laplacian of ``H`` with one row
    and column removed. Samples come from Wilson's loop-erased random walks.

    Parameters
    ----------
    H : networkx.Graph
        A connected graph on the nodes 0, ..., n - 1.

    Examples
    --------
    >>> SpanningTrees(nx.cycle_graph(6)).count()
    6
    """

    def __init__(self, H: nx.Graph) -> None:
        super().__init__(check_graph(H, "H"))
        if not nx.is_connected(H):
            raise ValueError("H is not connected, so it has no spanning tree")
        self.H = nx.freeze(graph_with(self.n, H.edges))

    def sample(self, rng: Rng = None) -> nx.Graph:
        rng = check.generator(rng)
        neighbours = [sorted(self.H[node]) for node in range(self.n)]
        joined, last_exit = {0}, {}
        for start in range(self.n):
            node = start
            while node not in joined:  # keeping only the last exit from a node erases the loops
                last_exit[node] = neighbours[node][rng.integers(len(neighbours[node]))]
                node = last_exit[node]
            node = start
            while node not in joined:
                joined.add(node)
                node = last_exit[node]
        return graph_with(self.n, last_exit.items())

    def count(self) -> int:
        # Exact elimination. Removing a node of least degree keeps a sparse graph sparse.
        weights = {u: dict.fromkeys(self.H[u], Fraction(1)) for u in self.H}
        determinant = Fraction(1)
        while len(weights) > 1:
            node = min(weights, key=lambda u: len(weights[u]))
            row = weights.pop(node)
            pivot = sum(row.values(), Fraction(0))
            determinant *= pivot
            for u in row:
                del weights[u][node]
            for u, v in combinations(row, 2):
                weights[u][v] = weights[v][u] = weights[u].get(v, 0) + row[u] * row[v] / pivot
        return int(determinant)

    def log_count(self) -> float:
        from scipy.sparse.linalg import splu

        if self.H.number_of_edges() == self.n - 1:
            return 0.0
        reduced = nx.laplacian_matrix(self.H)[1:, 1:].astype(float).tocsc()
        return float(np.log(abs(splu(reduced).U.diagonal())).sum())

    def mean_edges(self) -> float:
        return self.n - 1.0

    def _log_probability(self, G: nx.Graph) -> float:
        spans = nx.is_tree(G) and all(self.H.has_edge(*edge) for edge in G.edges)
        return -self.log_count() if spans else -math.inf

    def _graphs(self) -> Iterator[nx.Graph]:
        return (graph_with(self.n, T.edges) for T in nx.SpanningTreeIterator(nx.Graph(self.H)))
