"""The formulas exactly as the paper prints them, so that a reader can compare them with the book's.

Some hold, some hold only in part, and some leave [0, 1]. So each returns a :class:`Printed`, which
is not a number: it cannot be compared or computed with until ``.value`` is asked for by name.
"""

import math
from dataclasses import dataclass

from scipy.special import entr

from .. import _checks as check
from ..model import GraphDistribution
from .sparsity import check_law


@dataclass(frozen=True, repr=False)
class Printed:
    """The value of a printed formula, unclipped, with the claim that the paper makes for it.

    Attributes
    ----------
    value : float
        The number.
    source : str
        Where the paper prints the formula.
    claim : str
        What the paper says of the number.
    probability : bool
        Whether the number stands for a probability.

    Examples
    --------
    >>> Printed(14.79, "Lemma 3", "the error is at least", probability=True)
    Lemma 3, as printed: the error is at least 14.79 (not a probability)
    """

    value: float
    source: str
    claim: str
    probability: bool = False

    def __repr__(self) -> str:
        remark = " (not a probability)" if self.probability and not 0 <= self.value <= 1 else ""
        return f"{self.source}, as printed: {self.claim} {self.value:.5g}{remark}"


def printed_fano_bound(information: float, entropy: float) -> Printed:
    """Theorem 3.1: ``1 - (information + ln 2) / entropy``. True for uniform laws.

    It fails for some others. The general form is :func:`fano_bound`.

    Parameters
    ----------
    information : float
        The mutual information of the graph and the data, in nats.
    entropy : float
        The entropy of the graph, in nats.

    Returns
    -------
    Printed
        The paper's lower bound on the probability of error.

    Examples
    --------
    >>> printed_fano_bound(0, 1.3517)
    Theorem 3.1, as printed: the error is at least 0.4872
    """
    information = check.number(information, "information", 0)
    value = 1 - (information + math.log(2)) / check.number(entropy, "entropy", 0, strict=True)
    return Printed(value, "Theorem 3.1", "the error is at least", probability=True)


def printed_gaussian_converse(
    law: GraphDistribution, m: int, largest: float, noise: float, *, sigma: float = 1.0
) -> Printed:
    """Lemma 3: ``1 - n m ln(1 + largest sigma**2 / noise**2) / (2 entropy)``.

    It can fail, because the weights are not squared and ``ln 2`` is left out. With ``noise=0`` the
    paper's logarithm is ``ln(2 pi e largest sigma**2)``, and no such bound holds. The true form is
    :func:`gaussian_converse`.

    Parameters
    ----------
    law : GraphDistribution
        The distribution of the graph.
    m : int
        The number of measurements.
    largest : float
        The largest size of an entry of Y.
    noise : float
        The standard deviation of one entry of the noise.
    sigma : float
        The standard deviation of one entry of B.

    Returns
    -------
    Printed
        The paper's lower bound on the probability of error.

    Examples
    --------
    >>> from graphlearn_lite.model import UniformTrees
    >>> printed_gaussian_converse(UniformTrees(4), m=3, largest=1, noise=0, sigma=0.01)
    Lemma 3, as printed: the error is at least 14.79 (not a probability)
    """
    entropy = check.number(check_law(law).entropy(), "the entropy of law", 0, strict=True)
    m, noise = check.integer(m, "m", 1), check.number(noise, "noise", 0)
    largest = check.number(largest, "largest", 0, strict=True)
    power = largest * check.number(sigma, "sigma", 0, strict=True) ** 2
    rate = math.log1p(power / noise**2) if noise else math.log(2 * math.pi * math.e * power)
    value = 1 - law.n * m * rate / (2 * entropy)
    return Printed(value, "Lemma 3", "the error is at least", probability=True)


def printed_tree_sparsity(n: int, mu: float, K: float, *, erratum: bool = True) -> Printed:
    """Lemma 1: ``rho = 1/K`` for uniform trees.

    It is true under the erratum's ``mu >= 1 + ln n``, and false under the original ``mu >= 1``,
    which ``erratum=False`` allows. :func:`sparsity_bound` is usually far smaller.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu : float
        The degree above which a node is a hub.
    K : float
        The most hubs. It must be positive.
    erratum : bool
        Whether to require the amended range of mu.

    Returns
    -------
    Printed
        The paper's bound on the probability of more than K hubs.

    Examples
    --------
    >>> printed_tree_sparsity(6, mu=1, K=2, erratum=False)  # the truth is 5/6
    Lemma 1 (original), as printed: rho is 0.5
    """
    n, erratum = check.integer(n, "n", 1), check.flag(erratum, "erratum")
    check.number(mu, "mu", 1 + math.log(n) if erratum else 1)
    source = "Lemma 1 (erratum)" if erratum else "Lemma 1 (original)"
    return Printed(1 / check.number(K, "K", 0, strict=True), source, "rho is", probability=True)


def printed_erdos_renyi_threshold(n: int, p: float) -> Printed:
    """Lemma 2's threshold ``2 n h(p) / ln(1/p)``. For small p it is too low for its rho.

    Parameters
    ----------
    n : int
        The number of nodes.
    p : float
        The probability of an edge, strictly between 0 and 1.

    Returns
    -------
    Printed
        The least mu for which the paper states the lemma.

    Examples
    --------
    >>> printed_erdos_renyi_threshold(1000, 0.002)
    Lemma 2, as printed: mu is 4.643
    """
    return Printed(2 * _n_h(n, p) / -math.log(p), "Lemma 2", "mu is")


def printed_erdos_renyi_sparsity(n: int, p: float, K: float) -> Printed:
    """Lemma 2: ``rho = n exp(-n h(p)) / K``. It fails for small p.

    The true form is :func:`sparsity_bound`.

    Parameters
    ----------
    n : int
        The number of nodes.
    p : float
        The probability of an edge, strictly between 0 and 1.
    K : float
        The most hubs. It must be positive.

    Returns
    -------
    Printed
        The paper's bound on the probability of more than K hubs.

    Examples
    --------
    >>> printed_erdos_renyi_sparsity(1000, 0.002, K=1)  # the truth is almost 1
    Lemma 2, as printed: rho is 0.00054243
    """
    value = math.exp(-_n_h(n, p)) * n / check.number(K, "K", 0, strict=True)
    return Printed(value, "Lemma 2", "rho is", probability=True)


def printed_sufficient_measurements(n: int, mu: float, K: float) -> Printed:
    """The count in Theorem 4.1's proof, ``48 mu (3 + 2 log2(n/mu)) + 2K``, for ``4 <= mu < n/2``.

    It is many times larger than :func:`sufficient_measurements`.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu : float
        The degree above which a node is a hub.
    K : float
        The most hubs.

    Returns
    -------
    Printed
        The paper's sufficient count, not rounded.

    Examples
    --------
    >>> printed_sufficient_measurements(1000, mu=7, K=10)
    Theorem 4.1, as printed: it is enough to take m = 5838.5
    """
    n = check.integer(n, "n", 9)
    mu, K = check.number(mu, "mu", 4), check.number(K, "K", 0, n)
    check.number(mu, "mu", high=n / 2, strict=True)
    value = 48 * mu * (3 + 2 * math.log2(n / mu)) + 2 * K
    return Printed(value, "Theorem 4.1", "it is enough to take m =")


def printed_necessary_measurements(n: int, mu: float, K: float) -> Printed:
    """Theorem 4.1's converse, the order ``mu log2(n/mu) + K / n**(3/mu)``.

    It assumes ``mu < n**(-3/mu) (n - K)``. The order is necessary with noise at a bounded SNR, but
    not for exact data: there the true form is :func:`worst_case_measurements`.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu : float
        The degree above which a node is a hub.
    K : float
        The most hubs.

    Returns
    -------
    Printed
        The paper's order, with the constant 1.

    Examples
    --------
    >>> printed_necessary_measurements(10**6, mu=4, K=0)  # six are enough, for every n
    Theorem 4.1, as printed: m must be of order 71.726
    """
    n = check.integer(n, "n", 1)
    mu, K = check.number(mu, "mu", 0, strict=True), check.number(K, "K", 0, n)
    shrink = n ** (-3 / mu)
    if mu >= shrink * (n - K):
        raise ValueError(f"mu must be below n**(-3/mu) (n - K) = {shrink * (n - K):g}, not {mu}")
    return Printed(mu * math.log2(n / mu) + K * shrink, "Theorem 4.1", "m must be of order")


def printed_erdos_renyi_measurements(n: int, p: float) -> Printed:
    """Corollary 4.2: the order ``n h(p)``, for ``1/n <= p <= 1 - 1/n``. True for a fixed p.

    It fails at both ends of that range. The true form is :func:`erdos_renyi_measurements`.

    Parameters
    ----------
    n : int
        The number of nodes.
    p : float
        The probability of an edge.

    Returns
    -------
    Printed
        The paper's order, with the constant 1 and the entropy h in nats.

    Examples
    --------
    >>> printed_erdos_renyi_measurements(1000, 0.999)  # almost 1000 are needed
    Corollary 4.2, as printed: m is of order 7.9073
    """
    n = check.integer(n, "n", 2)
    p = check.number(p, "p", 1 / n, 1 - 1 / n)
    return Printed(_n_h(n, p), "Corollary 4.2", "m is of order")


def printed_noise_radius(n: int, noise: float) -> Printed:
    """The experiments' ``gamma = sqrt(n) noise``, of the order that Remark 7 rightly gives.

    For a radius with a guarantee, which depends on m, see :func:`noise_radius`.

    Parameters
    ----------
    n : int
        The number of nodes.
    noise : float
        The standard deviation of one entry of the noise.

    Returns
    -------
    Printed
        The radius of the paper's experiments.

    Examples
    --------
    >>> printed_noise_radius(200, 1.0)
    Section 6, as printed: gamma is 14.142
    """
    value = math.sqrt(check.integer(n, "n", 1)) * check.number(noise, "noise", 0)
    return Printed(value, "Section 6", "gamma is")


def _n_h(n: int, p: float) -> float:
    """n times the entropy of a coin, in nats."""
    p = check.number(p, "p", 0, 1, strict=True)
    return check.integer(n, "n", 1) * float(entr(p) + entr(1 - p))
