"""Graph matrices: symmetric, and non-zero off the diagonal exactly at the edges."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from .. import _checks as check
from .._checks import Array, Rng
from .graphs import check_graph, graph_with


def random_matrix(
    G: nx.Graph,
    rng: Rng = None,
    *,
    dtype: type = float,
    low: float = 1.0,
    high: float = 2.0,
    diagonal: str = "random",
) -> Array:
    """A graph matrix of ``G`` with independent random weights.

    Parameters
    ----------
    G : networkx.Graph
        A graph on the nodes 0, ..., n - 1.
    rng : int or Generator, optional
        A seed, or the source of random numbers.
    dtype : float or complex
        Whether a weight has a random sign or a random phase.
    low, high : float
        The magnitudes are uniform between these.
    diagonal : "random", "zero" or "laplacian"
        Drawn like the weights, left at zero, or set so that each row sums to zero.

    Returns
    -------
    ndarray, shape (n, n)
        The symmetric matrix Y.

    Examples
    --------
    >>> Y = random_matrix(nx.path_graph(3), rng=0, diagonal="zero")
    >>> (Y != 0).astype(int)
    array([[0, 1, 0],
           [1, 0, 1],
           [0, 1, 0]])
    """
    n, rng = check_graph(G, "G"), check.generator(rng)
    low = check.number(low, "low", 0, strict=True)
    high = check.number(high, "high", low)
    check.choice(diagonal, "diagonal", ("random", "zero", "laplacian"))
    size = G.number_of_edges() + n
    if check.is_complex(dtype):
        direction = np.exp(2j * np.pi * rng.random(size))
    else:
        direction = rng.choice([-1.0, 1.0], size)
    values = direction * rng.uniform(low, high, size)
    Y = _off_diagonal(G, values[n:])
    if diagonal != "zero":
        np.fill_diagonal(Y, values[:n] if diagonal == "random" else -Y.sum(axis=1))
    return Y


def admittance_matrix(G: nx.Graph, admittances: Any, shunts: Any = 0.0) -> Array:
    """The nodal admittance matrix: ``Y[i, j] = -y_ij``, and ``Y[i, i] = y_i + sum_k y_ik``.

    Parameters
    ----------
    G : networkx.Graph
        A graph on the nodes 0, ..., n - 1.
    admittances : number, sequence or dict
        The series admittances ``y_ij``. One number for all edges, a sequence in the order of
        ``G.edges``, or ``{(u, v): value}``.
    shunts : number or sequence
        The admittance ``y_i`` to ground at each node, or one for all.

    Returns
    -------
    ndarray, shape (n, n)
        The symmetric matrix Y, complex if any admittance is.

    Examples
    --------
    >>> admittance_matrix(nx.path_graph(2), [1 - 4j], shunts=[0.5j, 0])
    array([[ 1.-3.5j, -1.+4.j ],
           [-1.+4.j ,  1.-4.j ]])
    """
    n = check_graph(G, "G")
    Y = _off_diagonal(G, -_per_edge(G, admittances, "admittances"))
    return Y + np.diag(check.one_each(shunts, "shunts", n, "node") - Y.sum(axis=1))


def random_admittance(G: nx.Graph, rng: Rng = None) -> Array:
    """The admittance matrix of the paper's synthetic networks (its Section 6.1).

    Each line's resistance and reactance are uniform on [-100, 100], and there are no shunts.
    Negative resistances occur, so the sign constraints of real grids do not hold.

    Parameters
    ----------
    G : networkx.Graph
        A graph on the nodes 0, ..., n - 1.
    rng : int or Generator, optional
        A seed, or the source of random numbers.

    Returns
    -------
    ndarray, shape (n, n)
        A complex symmetric matrix whose rows sum to zero.

    Examples
    --------
    >>> bool(np.allclose(random_admittance(nx.path_graph(5), rng=0).sum(axis=1), 0))
    True
    """
    check_graph(G, "G")
    r, x = check.generator(rng).uniform(-100, 100, (2, G.number_of_edges()))
    return admittance_matrix(G, 1 / (r + 1j * x))


def incidence_matrix(G: nx.Graph) -> Array:
    """The matrix C with a column per edge ``(u, v)``, which has 1 at ``u`` and -1 at ``v``.

    Parameters
    ----------
    G : networkx.Graph
        A graph on the nodes 0, ..., n - 1.

    Returns
    -------
    ndarray, shape (n, edges)
        The columns are in the order of ``G.edges``.

    Examples
    --------
    >>> incidence_matrix(nx.path_graph(3))
    array([[ 1.,  0.],
           [-1.,  1.],
           [ 0., -1.]])
    """
    nodes = range(check_graph(G, "G"))
    return nx.incidence_matrix(G, nodes, [(v, u) for u, v in G.edges], oriented=True).toarray()


def dc_matrix(G: nx.Graph, susceptances: Any) -> Array:
    """The matrix ``C @ diag(susceptances) @ C.T`` of the DC power-flow model.

    Parameters
    ----------
    G : networkx.Graph
        A graph on the nodes 0, ..., n - 1.
    susceptances : number, sequence or dict
        The real numbers 1 / x. One number for all edges, a sequence in the order of ``G.edges``, or
        ``{(u, v): value}``.

    Returns
    -------
    ndarray, shape (n, n)
        A real Laplacian.

    Examples
    --------
    >>> dc_matrix(nx.path_graph(3), [2, 5])
    array([[ 2., -2.,  0.],
           [-2.,  7., -5.],
           [ 0., -5.,  5.]])
    """
    check_graph(G, "G")
    values = _per_edge(G, susceptances, "susceptances")
    if np.iscomplexobj(values):
        raise ValueError("susceptances must be real; admittance_matrix takes complex values")
    return admittance_matrix(G, values)


def graph_of(Y: Any, threshold: float = 0.0) -> nx.Graph:
    """The graph of a matrix.

    Parameters
    ----------
    Y : array_like, shape (n, n)
        Any square matrix.
    threshold : float
        Nodes i and j are joined if ``abs(Y[i, j])`` or ``abs(Y[j, i])`` exceeds this.

    Returns
    -------
    networkx.Graph
        A graph on the nodes 0, ..., n - 1, without weights.

    Examples
    --------
    >>> list(graph_of([[9, 2, 0], [2, 0, 1e-9], [0, 1e-9, 9]], threshold=1e-5).edges)
    [(0, 1)]
    """
    present = abs(check.square(Y, "Y")) > check.number(threshold, "threshold", 0)
    return graph_with(len(present), np.argwhere(np.triu(present | present.T, 1)).tolist())


def _off_diagonal(G: nx.Graph, weights: Array) -> Array:
    Y = np.zeros((len(G), len(G)), dtype=weights.dtype)
    u, v = np.array(G.edges, dtype=int).reshape(-1, 2).T
    Y[u, v] = Y[v, u] = weights
    return Y


def _per_edge(G: nx.Graph, values: Any, name: str) -> Array:
    if isinstance(values, Mapping):
        ordered = [values.get((u, v), values.get((v, u))) for u, v in G.edges]
        if len(values) != len(ordered) or None in ordered:
            raise ValueError(f"{name} must name each edge of G once, and nothing else")
        values = ordered
    weights = check.one_each(values, name, G.number_of_edges(), "edge")
    if (weights == 0).any():
        edge = list(G.edges)[np.argmin(abs(weights))]
        raise ValueError(f"{name} is 0 on the edge {edge}; an edge needs a non-zero weight")
    return weights
