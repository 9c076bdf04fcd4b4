"""The tree behind a Kron reduction: the buses that have no meter, and their lines."""

from typing import Any

import networkx as nx
import numpy as np
from scipy.cluster.hierarchy import linkage

from .._checks import Array, number, square


def restore_hidden(Y: Any, *, tolerance: float = 1e-6) -> nx.Graph:
    """Rebuild a feeder from the matrix that its metered buses show.

    The hidden buses must inject nothing. Those with three or more lines are found, as Yuan, Low,
    Ardakanian and Tomlin showed that they can be. One with two lines leaves a single line of their
    summed impedance, and one with a single line leaves no trace. Shunts are ignored.

    Parameters
    ----------
    Y
        The n x n Kron reduction, such as a ``Result.Y``. The lines' impedances must point roughly
        one way, as they do if no resistance or reactance is negative.
    tolerance
        The error that ``Y[u, v]`` may have, as a share of ``sqrt(|Y[u, u] Y[v, v]|)``. The tree's
        own reduction is that close to Y, and a line that matters less is taken to have no length.
        The default suits exact data.

    Returns
    -------
    networkx.Graph
        A tree, with minus each line's admittance as ``weight``, like ``Result.graph``. The hidden
        buses are n, n + 1, and so on.

    Raises
    ------
    ValueError
        If no tree is found that gives Y within the tolerance.

    Examples
    --------
    >>> tree = restore_hidden([[5, -2, -3], [-2, 8, -6], [-3, -6, 9]])
    >>> sorted((bus, round(line["weight"], 6)) for bus, line in tree[3].items())
    [(0, -6.0), (1, -12.0), (2, -18.0)]
    """
    K = square(Y, "Y")
    K, n = K - np.diag(K.sum(axis=1)), len(K)
    tolerance = number(tolerance, "tolerance", 0, 1, strict=True)
    if n < 2 or np.linalg.matrix_rank(K[1:, 1:]) < n - 1:
        raise ValueError("no tree gives Y: it must join two or more buses, all in one network")
    ends, below = _branching(np.linalg.inv(K[1:, 1:]))
    # A line is no line if it holds almost none of the impedance between its two sides.
    share = np.abs(_impedances(K, below) * np.vecdot(below, below @ K))
    for line in np.argsort(share)[: np.sum(share < tolerance)]:
        if ends[line].max() >= n:  # two metered buses stay two
            ends[ends == ends[line].max()] = ends[line].min()
    ends, below = (M[ends[:, 0] != ends[:, 1]] for M in (ends, below))
    z, size = _impedances(K, below), np.abs(K.diagonal()) ** 0.5

    drops = np.eye(n)[1:] - np.eye(n)[0]
    reduced = drops.T @ np.linalg.solve((below.T * z @ below)[1:, 1:], drops)
    if not (miss := np.abs((reduced - K) / np.outer(size, size)).max()) <= tolerance:
        hint = "The network has a loop, or Y is a noisy estimate and needs a larger tolerance"
        raise ValueError(f"no tree gives Y: the nearest one found misses by {miss:.2g}. {hint}")
    tree, ends = nx.empty_graph(len(z) + 1), np.unique(ends, return_inverse=True)[1]
    tree.add_weighted_edges_from(zip(*ends.T.tolist(), (-1 / z).tolist(), strict=True))
    return tree


def _branching(Z: Array) -> tuple[Array, Array]:
    """A tree that has a hidden bus at every fork: each line's ends, and the buses beyond it.

    ``Z[i, j]`` is the impedance that the paths from bus 0 to i + 1 and j + 1 share. So the two
    buses that share most hang from one fork, which then stands for both.
    """
    n, shared = len(Z) + 1, (Z / Z.trace()).real[np.triu_indices(len(Z), 1)]
    forks = linkage(shared.max() - shared, "average")[:, :2].astype(int) + 1 if n > 2 else []
    parents, below = np.zeros(2 * n - 2, dtype=int), np.eye(2 * n - 2, n)
    for fork, pair in enumerate(forks, n):
        parents[pair], below[fork] = fork, below[pair].sum(axis=0)
    return np.column_stack([parents, range(2 * n - 2)])[1:], below[1:]


def _impedances(K: Array, below: Array) -> Array:
    """Least squares for z in ``K = sum(z f^T f)``, where a line's current is ``f V``."""
    size = np.abs(K.diagonal()) ** 0.5
    flows, scaled = below @ K / size, K / np.outer(size, size)
    inverse, z = np.linalg.inv((flows.conj() @ flows.T) ** 2), np.zeros(len(below))
    for _ in range(3):  # the later rounds win back the digits that the normal equations lose
        z = z + inverse @ np.vecdot(flows, flows.conj() @ (scaled - flows.T * z @ flows))
    return z
