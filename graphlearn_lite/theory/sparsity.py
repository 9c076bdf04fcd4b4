"""(mu, K, rho)-sparsity: except with probability rho, at most K nodes have degree above mu.

Such nodes are called hubs. A degree is binomial: ``1 + Bin(n - 2, 1/n)`` in a uniform tree, and
``Bin(n - 1, p)`` in an Erdős-Rényi graph. Markov's inequality turns its tail into rho.
"""

import math
from bisect import bisect_left
from typing import Any

import networkx as nx
import numpy as np
from scipy.special import gammaln, rel_entr, xlogy

from .. import _checks as check
from .._checks import Array
from ..model import ErdosRenyi, GraphDistribution, UniformTrees
from ..model.graphs import check_graph
from . import _binomial

TAILS = ("exact", "chernoff", "bernstein", "factorial")
MOST_TREE_NODES = 500
MOST_ENUMERATED = 50_000


def hubs(G: nx.Graph, mu: float) -> list[int]:
    """The nodes of ``G`` whose degree exceeds ``mu``.

    Parameters
    ----------
    G : networkx.Graph
        A graph on the nodes 0 to n - 1.
    mu : float
        The threshold: a node of higher degree is a hub.

    Returns
    -------
    list of int
        The hubs, in increasing order.

    Examples
    --------
    >>> hubs(nx.star_graph(9), mu=1)
    [0]
    """
    check_graph(G, "G")
    mu = check.number(mu, "mu", 0)
    return sorted(node for node, degree in G.degree if degree > mu)


def degree_tail(
    law: GraphDistribution, mu: float, *, method: str = "exact", log: bool = False
) -> float:
    """The probability that a given node has degree above ``mu``, or an upper bound on it.

    With the event written ``Bin(N, p) >= k``, and ``lam = N p``, the ``method`` is one of

    - ``"exact"``: the binomial tail;
    - ``"chernoff"``: ``exp(-N d(k/N || p))``, with d the divergence of two coins;
    - ``"bernstein"``: ``exp(-t**2 / (2 (lam + t/3)))``, with ``t = k - lam``;
    - ``"factorial"``: ``lam**k / k!``.

    A bound that says nothing is 1. ``log=True`` gives the logarithm, which does not underflow.

    Parameters
    ----------
    law : GraphDistribution
        ``UniformTrees``, ``ErdosRenyi`` or ``UniformGraphs``.
    mu : float
        The threshold: a node of higher degree is a hub.
    method : str
        One of the four above.
    log : bool
        Whether to return the natural logarithm.

    Returns
    -------
    float
        The probability or its bound, at most 1; or the logarithm of that.

    Examples
    --------
    >>> round(degree_tail(UniformTrees(100), 3), 4)
    0.0757
    >>> round(degree_tail(ErdosRenyi(10**6, 0.01), 20_000, log=True))
    -3920
    """
    N, p, least = _degree_law(law)
    k = math.floor(check.number(mu, "mu", 0)) + 1 - least
    return probability(_log_tail(N, p, k, check.choice(method, "method", TAILS)), log)


def sparsity_bound(
    law: GraphDistribution, mu: float, K: float, *, method: str = "exact", log: bool = False
) -> float:
    """A rho for which ``law`` is (mu, K, rho)-sparse, after the paper's Lemmas 1 and 2.

    It is ``n q / (floor(K) + 1)``, capped at 1, where q is :func:`degree_tail` by ``method``.

    Parameters
    ----------
    law : GraphDistribution
        ``UniformTrees``, ``ErdosRenyi`` or ``UniformGraphs``.
    mu : float
        The threshold: a node of higher degree is a hub.
    K : float
        The most hubs allowed.
    method : str
        How the tail of a degree is found; see :func:`degree_tail`.
    log : bool
        Whether to return the natural logarithm.

    Returns
    -------
    float
        An upper bound on the probability of more than ``K`` hubs, or its logarithm.

    Examples
    --------
    >>> round(sparsity_bound(UniformTrees(1000), mu=7, K=1), 4)
    0.0405
    """
    log_tail = degree_tail(law, mu, method=method, log=True)
    allowed = math.floor(check.number(K, "K", 0))
    return probability(math.log(law.n) + log_tail - math.log(allowed + 1), log)


def degree_threshold(law: GraphDistribution, K: float, rho: float, *, method: str = "exact") -> int:
    """The least integer mu at which :func:`sparsity_bound` is at most ``rho``, or else n - 1.

    Parameters
    ----------
    law : GraphDistribution
        ``UniformTrees``, ``ErdosRenyi`` or ``UniformGraphs``.
    K : float
        The most hubs allowed.
    rho : float
        The greatest acceptable probability of more than ``K`` hubs, above 0.
    method : str
        How the tail of a degree is found; see :func:`degree_tail`.

    Returns
    -------
    int
        A threshold mu at which ``law`` is (mu, K, rho)-sparse.

    Examples
    --------
    >>> degree_threshold(UniformTrees(10**6), K=0, rho=0.05)
    11
    """
    target = math.log(check.number(rho, "rho", 0, 1, strict=True))

    def enough(mu: int) -> bool:
        return sparsity_bound(law, mu, K, method=method, log=True) <= target

    return 0 if enough(0) else bisect_left(range(law.n - 1), True, key=enough)


def hub_law(law: GraphDistribution, mu: float) -> Array:
    """The exact probabilities that 0, 1, ..., n nodes have degree above ``mu``.

    Uniform trees of up to 500 nodes are counted through their Prüfer codes. Any other ``law`` is
    enumerated, if it has at most 50,000 graphs.

    Parameters
    ----------
    law : GraphDistribution
        The distribution of the graph.
    mu : float
        The threshold: a node of higher degree is a hub.

    Returns
    -------
    numpy.ndarray
        The n + 1 probabilities, indexed by the number of hubs.

    Examples
    --------
    >>> (hub_law(UniformTrees(4), mu=1) * 16).round(9)  # 4 stars and 12 chains
    array([ 0.,  4., 12.,  0.,  0.])
    """
    mu = check.number(mu, "mu", 0)
    if isinstance(law, UniformTrees) and law.n > 2:
        check.integer(law.n, "n", 3, MOST_TREE_NODES)
        return _tree_hub_law(law.n, min(math.floor(mu), law.n))
    graphs, log_prior = enumerate_graphs(law)
    counts = [len(hubs(G, mu)) for G in graphs]
    return np.minimum(np.bincount(counts, np.exp(log_prior), minlength=law.n + 1), 1.0)


def _tree_hub_law(n: int, k: int) -> Array:
    """The law of the number of labels that occur at least ``k`` times in a Prüfer code.

    The labels' counts are independent Poisson(1) variables, given that they sum to n - 2.
    """
    count = np.arange(n - 1)
    poisson = np.exp(-1 - gammaln(count + 1))

    def sums(term: Array) -> Array:  # row f: the convolution of f copies of the term
        rows = [(count == 0).astype(float)]
        for _ in range(n):
            rows.append(np.convolve(rows[-1], term)[: n - 1])
        return np.array(rows)

    large, small = sums(poisson * (count >= k)), sums(poisson * (count < k))
    ways = np.exp(_binomial.log_comb(n, np.arange(n + 1)))
    weight = ways * (large * small[::-1, ::-1]).sum(axis=1)
    return weight / weight.sum()


def _log_tail(N: int, p: float, k: int, method: str) -> float:
    mean = N * p
    if method == "exact":
        return _binomial.log_tail(N, p, k)
    if k <= mean:
        return 0.0
    if method == "factorial":
        return float(xlogy(k, mean) - gammaln(k + 1.0))
    if method == "bernstein":
        return -(k - mean) / (2 * (mean / (k - mean) + 1 / 3))
    return -float(rel_entr(k, mean) + rel_entr(N - k, N * (1 - p)))  # minus infinity if k > N


def _degree_law(law: GraphDistribution) -> tuple[int, float, int]:
    """``(N, p, least)``, such that a degree is ``least + Bin(N, p)``."""
    if isinstance(law, ErdosRenyi):
        return law.n - 1, law.p, 0
    if isinstance(law, UniformTrees):
        return max(law.n - 2, 0), 1 / law.n, min(law.n - 1, 1)
    raise ValueError(
        "law must be UniformTrees, ErdosRenyi or UniformGraphs, whose degrees are binomial, "
        f"not {law!r}; hub_law enumerates other small distributions"
    )


def probability(log_bound: float, log: bool) -> float:
    """An upper bound on a probability, capped at 1, from its logarithm."""
    capped = min(log_bound, 0.0)
    return capped if check.flag(log, "log") else math.exp(capped)


def check_law(law: Any) -> GraphDistribution:
    """Return a graph distribution, and refuse anything else."""
    if not isinstance(law, GraphDistribution):
        raise ValueError(f"law must be a graph distribution, such as UniformTrees(n), not {law!r}")
    return law


def check_class(n: int, mu: int, K: int) -> tuple[int, int, int]:
    """Return the parameters of a class C(n, mu, K), as integers in their ranges."""
    n = check.integer(n, "n", 1)
    return n, check.integer(mu, "mu", 0, n - 1), check.integer(K, "K", 0, n)


def enumerate_graphs(law: GraphDistribution) -> tuple[list[nx.Graph], Array]:
    """Every graph of a small distribution, and the logarithms of their probabilities."""
    if check_law(law).log_count() > math.log(MOST_ENUMERATED):
        raise ValueError(f"law must have at most {MOST_ENUMERATED:,} graphs, but {law} has more")
    graphs = list(law.graphs())
    if math.isclose(law.min_entropy(), law.log_count(), rel_tol=1e-14):
        return graphs, np.full(len(graphs), -math.log(len(graphs)))
    return graphs, np.array([law.log_probability(G) for G in graphs])
