"""Thresholding ``B.T @ A``, whose count meets the converses' order at a fixed SNR.

B and Z are real, Gaussian and independent of each other and of Y. For edges of weight y,
``edge_snr`` is ``(y sigma / noise)**2``, where ``sigma`` is the spread of the entries of B.
"""

import math

from .. import _checks as check
from ..model import UniformGraphs
from .fano import necessary_measurements


def hub_converse(K: int, edge_snr: float, *, error: float = 0.5) -> int:
    """Noisy measurements that K hubs can need, whatever the number of other nodes.

    The hard case is a uniformly random graph on the hubs. The part of Y that is not known in
    advance then has the signal-to-noise ratio ``(K - 1) edge_snr / 4``, and the count is of order
    ``K / ln(1 + K edge_snr / 4)``. This strengthens the term in K of the paper's Theorem 4.2.

    Parameters
    ----------
    K : int
        The number of hubs, at least 2.
    edge_snr : float
        The signal-to-noise ratio of one edge, above 0.
    error : float
        The probability of a wrong topology that is tolerated.

    Returns
    -------
    int
        With fewer measurements, every method errs more often than ``error``.

    Examples
    --------
    >>> hub_converse(401, edge_snr=0.01)
    200
    """
    K, edge_snr = check.integer(K, "K", 2), check.number(edge_snr, "edge_snr", 0, strict=True)
    return necessary_measurements(UniformGraphs(K), (K - 1) * edge_snr / 4, error=error)


def threshold_measurements(n: int, mu: int, K: int, edge_snr: float, *, alpha: float = 0.05) -> int:
    """Noisy measurements from which thresholding finds a graph matrix.

    With ``load = mu + 1 / edge_snr``, it is the next integer from::

        2 ln(n**2 / alpha) / ln(1 + 1 / (4 load))            without hubs
        K + 2 ln(3 n**2 / alpha) / ln(1 + 1 / (16 load))     with hubs

    The weights are y or -y, and the diagonal is zero. Without hubs it is enough that every
    ``||Y_j||**2 <= mu y**2``: then every entry of ``B.T @ A``, divided by the squared length of its
    column of B, is within y / 2 of the truth.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu, K : int
        At most ``K`` nodes have a degree above ``mu``, which is at least 1.
    edge_snr : float
        The signal-to-noise ratio of one edge, above 0.
    alpha : float
        The probability of failure that is tolerated.

    Returns
    -------
    int
        A sufficient number of measurements. Under noise it is informative even above n.

    Examples
    --------
    >>> threshold_measurements(10**6, 2, 0, 0.5), threshold_measurements(10**6, 2, 50, 0.5)
    (1011, 4143)
    """
    n, alpha = check.integer(n, "n", 2), check.number(alpha, "alpha", 0, 1, strict=True)
    load = check.integer(mu, "mu", 1) + 1 / check.number(edge_snr, "edge_snr", 0, strict=True)
    events, margin = (3 * n**2, 16) if check.integer(K, "K", 0, n) else (n**2, 4)
    return K + math.ceil(2 * math.log(events / alpha) / math.log1p(1 / (margin * load)))
