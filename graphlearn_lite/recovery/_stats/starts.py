"""Where a search of the errors-in-variables likelihood can begin. It has many local maxima.

A search that ends in a mesh around a passive node k begins again from a star. Such a node makes a
tie w (see ``ties``), and ``Y + c w w^T`` fits for every c. One value of c cuts k off and joins its
neighbours in a mesh: the Kron reduction. The data cannot choose, but a sparse, connected graph is
the better guess.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._checks import Array
from .data import Sample
from .likelihood import Likelihood
from .noise import Noise
from .ties import Ties
from .trees import Readings, best_tree


def radial(sample: Sample, noise: Noise, thorough: bool = False) -> Likelihood:
    """The best tree. A ``thorough`` search tries many more detours."""
    A, B = (M[: sample.n, :, None] for M in sample.triangle)  # what the currents explain
    readings = Readings(A, B, sample.allowed, np.ones((1, 1, 1)), sample.shunts)
    tree = best_tree(readings, noise.B, thorough)
    least = np.quantile(np.abs(tree.z), 0.1) / 10 or 1  # a line without flow shows no drop
    z = np.where(np.abs(tree.z) > least, tree.z, least)
    return held(sample, noise, (tree.incidence / z).T @ tree.incidence)


def held(sample: Sample, noise: Noise, Y: Array) -> Likelihood:
    """The maximum on the graph of Y, under a prior as wide as its largest entry."""
    point = Likelihood(sample, noise, (Y != 0) & sample.allowed, Y)
    return replace(point, scale=np.abs(Y).max() or np.inf).maximise()


def meshed(point: Likelihood) -> list[int]:
    """The passive nodes that a fit has cut off, or whose neighbours it has all joined."""
    nodes = np.flatnonzero(point.noise.passive(point.sample))
    degree, links = (around := point.edges[nodes] * 1.0).sum(axis=1), around @ point.edges
    return nodes[(degree != 1) & (np.vecdot(links, around) == degree * (degree - 1))].tolist()


def star_for_mesh(point: Likelihood, node: int) -> Likelihood | None:
    """Undo the node's Kron reduction: of the values of c that cancel an edge, take the one that
    cancels most."""
    sample, each = point.sample, np.arange(point.sample.n)
    search = replace(Ties.under_noise(point), passive=each == node)
    ties = [tie for tie in search.near(sparse.csr_array(point.Y)) if node in tie[0]]
    if not ties:
        return None
    (nodes, entries), w = min(ties, key=lambda tie: len(tie[0])), np.zeros_like(point.Y[0])
    w[nodes] = entries
    reached = np.outer(w != 0, w != 0) & sample.allowed
    rows, cols = np.nonzero(np.triu(reached & point.edges & np.outer(each != node, each != node)))
    if len(rows) == 0:
        return None
    c = -point.Y[rows, cols] / (w[rows] * w[cols])
    votes = 1 / (1 + np.abs(10 * (c / c[:, None] - 1)) ** 2)
    best = np.argmax(votes.sum(axis=1) - 1e-3 * np.abs(c) / np.abs(c).max())
    edges = point.edges.copy()
    edges[node] = edges[:, node] = reached[node]
    edges[rows[best], cols[best]] = edges[cols[best], rows[best]] = False
    Y = point.Y + c[best] * np.outer(w, w)
    return replace(point, edges=edges, Y=(Y + Y.T) / 2).on(edges).maximise()
