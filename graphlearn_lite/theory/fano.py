"""Converses: lower bounds on the error of every decoder, when the measurements are noisy.

Information is in nats. Y is independent of B and Z, and Z is white Gaussian noise independent of
B. ``snr`` is ``sigma**2 E||Y||_F**2 / (n noise**2)``, as :func:`signal_to_noise` computes it.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.special import entr, stdtr

from .. import _checks as check
from ..model import ErdosRenyi, GraphDistribution
from . import _binomial
from .sparsity import check_law

LN2 = math.log(2)
MOST_BINS = 4000


def fano_bound(information: float, min_entropy: float, *, sharp: bool = False) -> float:
    """A lower bound on any decoder's probability of error: Han and Verdú's form of Fano's.

    It is ``1 - (information + ln 2) / min_entropy``, or 0 where that is negative. ``sharp=True``
    stops one step earlier in the proof, and gives ``1 - a`` for the largest success rate a with
    ``d(a || exp(-min_entropy)) <= information``. That is exact when the information is 0.

    Parameters
    ----------
    information : float
        The mutual information of the graph and the data, or a ceiling on it, in nats.
    min_entropy : float
        The min-entropy of the graph, in nats.
    sharp : bool
        Whether to use the sharp form of the inequality.

    Returns
    -------
    float
        A lower bound on the probability of a topology error, in [0, 1].

    Examples
    --------
    >>> round(fano_bound(0, math.log(16)), 4), round(fano_bound(0, math.log(16), sharp=True), 4)
    (0.75, 0.9375)
    """
    information = check.number(information, "information", 0)
    min_entropy = check.number(min_entropy, "min_entropy", 0)
    sharp = check.flag(sharp, "sharp")
    if information >= min_entropy:
        return 0.0
    if not sharp:
        return max(0.0, 1 - (information + LN2) / min_entropy)
    low, high = 0.0, -math.expm1(-min_entropy)  # no error, and the error of the best blind guess
    log_miss = math.log(high)
    for _ in range(60):  # bisection keeps `low` on the safe side
        error = (low + high) / 2
        needed = (1 - error) * min_entropy - error * log_miss - entr(error) - entr(1 - error)
        low, high = (error, high) if needed >= information else (low, error)
    return low


def signal_to_noise(Y: Any, noise: float, *, sigma: float = 1.0) -> float:
    """``sigma**2 ||Y||_F**2 / (n noise**2)``: the power of an entry of ``B @ Y`` over the noise's.

    For a random Y, average this over its draws.

    Parameters
    ----------
    Y : array_like
        The n x n graph matrix.
    noise : float
        The standard deviation of an entry of Z.
    sigma : float
        The standard deviation of an entry of B.

    Returns
    -------
    float
        The ratio of the two powers.

    Examples
    --------
    >>> signal_to_noise([[0, 3], [3, 0]], noise=0.5)
    36.0
    """
    Y = check.square(Y, "Y")
    ratio = check.number(sigma, "sigma", 0) / check.number(noise, "noise", 0, strict=True)
    return float((abs(ratio * Y) ** 2).sum() / len(Y))


def centred_signal_to_noise(snr: float, probabilities: Any) -> float:
    """The signal-to-noise ratio of ``Y - E Y``, for equal weights and a zero diagonal.

    The mean of Y is known in advance, so it carries no information. This smaller ratio may replace
    ``snr`` in :func:`gaussian_converse` and :func:`necessary_measurements`. For other weights,
    average :func:`signal_to_noise` of ``Y - E Y`` over the draws of Y.

    Parameters
    ----------
    snr : float
        The plain signal-to-noise ratio.
    probabilities : array_like
        For each possible edge, the probability p that it is present.

    Returns
    -------
    float
        ``snr * sum(p * (1 - p)) / sum(p)``.

    Examples
    --------
    >>> round(centred_signal_to_noise(1, [0.9] * 10), 6)  # a ring of ten lines, one of them open
    0.1
    """
    p = check.array(probabilities, "probabilities")
    if np.iscomplexobj(p) or not p.any() or p.min() < 0 or p.max() > 1:
        raise ValueError("probabilities must lie between 0 and 1, and not all be 0")
    return check.number(snr, "snr", 0) * float((p * (1 - p)).sum() / p.sum())


def gaussian_information(m: int, n: int, snr: float, *, dtype: type = float) -> float:
    """``(m n / 2) ln(1 + snr)``, the most that m measurements can tell about the graph.

    Complex measurements carry twice as much.

    Parameters
    ----------
    m : int
        The number of measurements.
    n : int
        The number of nodes.
    snr : float
        The signal-to-noise ratio, plain or centred.
    dtype : type
        ``float`` or ``complex``: the kind of data.

    Returns
    -------
    float
        A ceiling on the mutual information, in nats.

    Examples
    --------
    >>> round(gaussian_information(3, 10, snr=1), 3)
    10.397
    """
    entries = check.integer(m, "m", 0) * check.integer(n, "n", 1)
    per_entry = math.log1p(check.number(snr, "snr", 0))
    return entries * per_entry * (1 if check.is_complex(dtype) else 0.5)


def gaussian_converse(
    law: GraphDistribution, m: int, snr: float, *, dtype: type = float, sharp: bool = False
) -> float:
    """A lower bound on the error of topology identification, after the paper's Lemma 3.

    It is :func:`fano_bound` with :func:`gaussian_information` and the min-entropy of ``law``.

    Parameters
    ----------
    law : GraphDistribution
        The distribution of the graph.
    m : int
        The number of measurements.
    snr : float
        The signal-to-noise ratio, plain or centred.
    dtype : type
        ``float`` or ``complex``: the kind of data.
    sharp : bool
        Whether to use the sharp form of the inequality.

    Returns
    -------
    float
        A lower bound on the probability of a topology error, in [0, 1].

    Examples
    --------
    >>> from graphlearn_lite.model import UniformTrees
    >>> round(gaussian_converse(UniformTrees(10**6), m=10, snr=3), 3)
    0.498
    """
    information = gaussian_information(m, check_law(law).n, snr, dtype=dtype)
    return fano_bound(information, law.min_entropy(), sharp=sharp)


def erdos_renyi_converse(n: int, p: float, m: int, snr: float, *, dtype: type = float) -> float:
    """A converse for Erdős-Rényi graphs that conditions on the number of edges.

    Given k edges the graph is uniform, and Fano's bound for it is averaged over k. For small
    ``p`` this gains a factor ``ln(e/p)`` over :func:`gaussian_converse`. It assumes that the mean
    of ``||Y||_F**2`` given k is proportional to k, as with equal weights and a zero diagonal.

    Parameters
    ----------
    n : int
        The number of nodes.
    p : float
        The probability of each edge, above 0.
    m : int
        The number of measurements.
    snr : float
        The plain signal-to-noise ratio, averaged over the graphs.
    dtype : type
        ``float`` or ``complex``: the kind of data.

    Returns
    -------
    float
        A lower bound on the probability of a topology error, in [0, 1].

    Examples
    --------
    >>> round(erdos_renyi_converse(1000, 0.004, m=20, snr=1), 3)
    0.468
    """
    law = ErdosRenyi(n, check.number(p, "p", 0, 1, strict=True))
    snr = check.number(snr, "snr", 0)
    per_log = gaussian_information(m, n, math.e - 1, dtype=dtype)
    pairs, mean = math.comb(law.n, 2), law.mean_edges()
    reach = 8 * math.sqrt(mean * (1 - law.p)) + 30
    first, last = max(1, int(mean - reach)), min(pairs - 1, int(mean + reach))
    if first > last:
        return 0.0
    # Neighbouring k share a bin if there are very many, and a bin counts as its easiest member.
    cuts = np.unique(np.linspace(first, last + 1, MOST_BINS + 1).round())
    low, high = cuts[:-1], cuts[1:] - 1
    mass = -np.diff(_binomial.tail(pairs, law.p, cuts))
    entropy = np.minimum(_binomial.log_comb(pairs, low), _binomial.log_comb(pairs, high))
    information = per_log * np.log1p(snr * high / mean)
    return float(np.clip(mass @ np.maximum(0, 1 - (information + LN2) / entropy), 0, 1))


def necessary_measurements(
    law: GraphDistribution, snr: float, *, error: float = 0.5, dtype: type = float
) -> int:
    """The least m at which :func:`gaussian_converse` permits an error as low as ``error``.

    For real data it is ``2 ((1 - error) H - ln 2) / (n ln(1 + snr))`` rounded up, with H the
    min-entropy. An answer of 0 means that the bound says nothing.

    Parameters
    ----------
    law : GraphDistribution
        The distribution of the graph.
    snr : float
        The signal-to-noise ratio, plain or centred.
    error : float
        The probability of error to be reached.
    dtype : type
        ``float`` or ``complex``: the kind of data.

    Returns
    -------
    int
        A count below which every method errs more often than ``error``.

    Examples
    --------
    >>> from graphlearn_lite.model import UniformGraphs, UniformTrees
    >>> [necessary_measurements(law(1000), snr=1) for law in (UniformTrees, UniformGraphs)]
    [10, 500]
    """
    return _necessary(check_law(law).min_entropy(), law.n, snr, error, dtype)


def worst_case_converse(
    n: int, mu: int, snr: float, *, error: float = 0.5, dtype: type = float
) -> int:
    """Noisy measurements that graphs of degree at most ``mu`` can need.

    It is :func:`necessary_measurements` for ``(c!)**(mu**2)`` unions of matchings, where
    ``c = n // (2 mu)``. With edge weight y their ``snr`` is at most ``mu (y sigma / noise)**2``.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu : int
        The largest degree, from 1 to ``n // 2``.
    snr : float
        The signal-to-noise ratio, plain or centred.
    error : float
        The probability of error to be reached.
    dtype : type
        ``float`` or ``complex``: the kind of data.

    Returns
    -------
    int
        A count below which every method errs more often than ``error`` on those graphs.

    Examples
    --------
    >>> worst_case_converse(10**6, mu=10, snr=1)
    71
    """
    n = check.integer(n, "n", 2)
    mu = check.integer(mu, "mu", 1, n // 2)
    return _necessary(mu**2 * math.lgamma(n // (2 * mu) + 1), n, snr, error, dtype)


def weak_edge_error(m: int, weight: float, noise: float, *, sigma: float = 1.0) -> float:
    """The best decoder's exact error when only one edge is in doubt, present with chance 1/2.

    For real Gaussian B it is the tail of Student's t with 2m degrees of freedom, beyond
    ``|weight| sigma sqrt(m / 2) / noise``. It tends to 1/2 as the weight sinks into the noise.

    Parameters
    ----------
    m : int
        The number of measurements.
    weight : float
        The weight of the edge, if it is present.
    noise : float
        The standard deviation of an entry of Z.
    sigma : float
        The standard deviation of an entry of B.

    Returns
    -------
    float
        The least probability of error, at most 1/2.

    Examples
    --------
    >>> round(weak_edge_error(50, weight=1e-5, noise=1e-3), 3)
    0.48
    """
    m = check.integer(m, "m", 1)
    signal = abs(check.number(weight, "weight")) * check.number(sigma, "sigma", 0)
    distance = signal * math.sqrt(m / 2) / check.number(noise, "noise", 0, strict=True)
    return float(stdtr(2 * m, -distance))


def _necessary(min_entropy: float, n: int, snr: float, error: float, dtype: type) -> int:
    per_row = gaussian_information(1, n, snr, dtype=dtype)
    if per_row == 0:
        raise ValueError(f"snr must be above 0, not {snr}: no number of measurements is enough")
    needed = (1 - check.number(error, "error", 0, 1)) * min_entropy - LN2
    return max(0, math.ceil(Fraction(needed) / Fraction(per_row)))
