"""How many exact measurements the best decoder needs. The limit is the number of equations."""

import math
from typing import NamedTuple

from .. import _checks as check
from ..model import ErdosRenyi
from . import _binomial
from .sparsity import check_class, degree_threshold


class Counts(NamedTuple):
    """Two numbers of measurements, between which the true requirement lies."""

    necessary: int
    """With fewer, every method fails."""
    sufficient: int
    """With this many, some method succeeds."""


def counting_bound(n: int, edges: int) -> int:
    """The fewest exact measurements that can determine a graph matrix with this many edges.

    By symmetry, m measurements hold only ``m n - m (m - 1) / 2`` independent equations. This is
    the least m for which they number at least ``edges + n``, the unknown weights and diagonal.
    With fewer, a whole line of matrices on the true graph fits the data.

    Parameters
    ----------
    n : int
        The number of nodes.
    edges : int
        The number of edges.

    Returns
    -------
    int
        A necessary number of measurements, if the weights and the diagonal have a joint density.

    Examples
    --------
    >>> counting_bound(1000, 999), counting_bound(10, 45)  # a tree, a clique
    (2, 10)
    """
    n = check.integer(n, "n", 1)
    pairs = math.comb(n, 2)
    missing = pairs - check.integer(edges, "edges", 0, pairs)
    spare_rows = (math.isqrt(8 * missing + 1) - 1) // 2  # the largest r with r(r + 1)/2 <= missing
    return n - spare_rows


def worst_case_measurements(n: int, mu: int, K: int) -> Counts:
    """Exact measurements for every graph with at most ``K`` nodes of degree above ``mu``.

    The class holds a clique on ``max(mu + 1, K)`` nodes, which needs that many, and peeling
    succeeds with one more. This replaces the converse of the paper's Theorem 4.1.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu, K : int
        At most ``K`` nodes have a degree above ``mu``.

    Returns
    -------
    Counts
        The necessary and the sufficient number of measurements.

    Examples
    --------
    >>> worst_case_measurements(10**6, mu=4, K=2)
    Counts(necessary=5, sufficient=6)
    """
    n, mu, K = check_class(n, mu, K)
    clique = max(mu + 1, K)
    return Counts(clique, min(clique + 1, n))


def erdos_renyi_measurements(n: int, p: float, *, alpha: float = 0.05) -> Counts:
    """Exact measurements for an Erdős-Rényi graph: the true form of Corollary 4.2.

    Below ``necessary`` every method errs with probability at least ``1 - alpha``, by the counting
    bound. At ``sufficient`` peeling errs with probability at most ``alpha``, by the better of two
    bounds on the degeneracy: the largest degree, and ``max(8, ceil(e**2 n p)) - 1``.

    Parameters
    ----------
    n : int
        The number of nodes.
    p : float
        The probability of each edge.
    alpha : float
        The risk of an unlucky draw, strictly between 0 and 1.

    Returns
    -------
    Counts
        The necessary and the sufficient number of measurements.

    Examples
    --------
    >>> erdos_renyi_measurements(2000, 0.01)
    Counts(necessary=11, sufficient=42)
    """
    law = ErdosRenyi(n, p)
    alpha = check.number(alpha, "alpha", 0, 1, strict=True)
    edges = _binomial.quantile(math.comb(law.n, 2), law.p, alpha)
    enough = [law.n, degree_threshold(law, 0, alpha) + 2]
    if math.log(law.n) + 27 * math.log(9 / (math.e * law.n)) <= math.log(alpha):
        enough.append(max(8, math.ceil(math.e**2 * law.n * law.p)) + 1)
    return Counts(counting_bound(law.n, edges), min(enough))
