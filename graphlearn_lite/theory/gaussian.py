"""How many exact, real Gaussian measurements are enough for the three-stage scheme.

Y is independent of B. A node of degree at most mu has a column of ``k = mu + 1`` non-zeros.
"""

import math
from collections.abc import Callable

from .. import _checks as check
from .sparsity import check_class, probability


def cone_width(n: int, k: int, *, sharp: bool = False) -> float:
    """A bound w on the Gaussian width of the l1 descent cone at a vector with at most k non-zeros.

    It is ``sqrt(2 k ln(e n / k))``. ``sharp=True`` optimises the proof's free parameter, which
    gives the root of :func:`statistical_dimension`.

    Parameters
    ----------
    n : int
        The length of the vector.
    k : int
        The most non-zeros that it has, from 1 to n.
    sharp : bool
        Whether to give the sharp bound in place of the closed form.

    Returns
    -------
    float
        The bound w. About ``w**2`` Gaussian measurements recover the vector.

    Examples
    --------
    >>> round(cone_width(200, 7) ** 2, 1)
    60.9
    """
    n = check.integer(n, "n", 1)
    k = check.integer(k, "k", 1, n)
    if check.flag(sharp, "sharp"):
        from .isometry import statistical_dimension

        return math.sqrt(statistical_dimension(n, k))
    return math.sqrt(2 * k * (1 + math.log(n / k)))


def scheme_error_bound(
    m: int, n: int, mu: int, K: int, *, rho: float = 0.0, sharp: bool = False, log: bool = False
) -> float:
    """An upper bound on the scheme's probability of error: the true form of Theorem 4.1.

    For a (mu, K, rho)-sparse distribution and ``m >= 2 K`` it is ``rho + n exp(-t**2 / 2)``, with
    ``t = sqrt(m - 1) - w`` and w from :func:`cone_width`. It is 1 where it says nothing, and
    ``log=True`` gives its logarithm.

    Parameters
    ----------
    m, n : int
        The numbers of measurements and of nodes.
    mu, K : int
        At most ``K`` nodes have a degree above ``mu``.
    rho : float
        The probability that the graph has more hubs than that.
    sharp : bool
        Whether to use the sharp form of :func:`cone_width`.
    log : bool
        Whether to return the natural logarithm, which does not underflow.

    Returns
    -------
    float
        The bound, or its logarithm.

    Examples
    --------
    >>> round(scheme_error_bound(200, 1000, mu=7, K=10), 4)
    0.0501
    """
    n, mu, K = check_class(n, mu, K)
    m, rho = check.integer(m, "m", 1), check.number(rho, "rho", 0, 1)
    if m < 2 * K:
        raise ValueError(f"m must be at least 2 K = {2 * K}, not {m}")
    margin = max(0.0, math.sqrt(m - 1) - cone_width(n, mu + 1, sharp=sharp))
    log_bound = math.log(n) - margin**2 / 2
    return probability(math.log(rho + math.exp(log_bound)) if rho else log_bound, log)


def sufficient_measurements(
    n: int, mu: int, K: int, *, alpha: float = 0.05, sharp: bool = False
) -> int:
    """The least m at which :func:`scheme_error_bound` is below ``rho + alpha``.

    That is ``m > (w + sqrt(2 ln(n / alpha)))**2 + 1`` and ``m >= 2 K``. An answer of n or more
    says nothing, since n measurements determine any Y.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu, K : int
        At most ``K`` nodes have a degree above ``mu``.
    alpha : float
        The risk of an unlucky draw, strictly between 0 and 1.
    sharp : bool
        Whether to use the sharp form of :func:`cone_width`.

    Returns
    -------
    int
        A sufficient number of exact measurements for the three-stage scheme.

    Examples
    --------
    >>> sufficient_measurements(1000, mu=7, K=10)
    201
    """
    n, mu, K = check_class(n, mu, K)
    margin = deviation(math.log(n), check.number(alpha, "alpha", 0, 1, strict=True))
    return max(math.floor((cone_width(n, mu + 1, sharp=sharp) + margin) ** 2) + 2, 2 * K)


def useful_from(count: Callable[[int], float], *, low: int = 2, high: int = 20_000) -> int:
    """The least size from which a sufficient ``count(n)`` stays below n, all the way to ``high``.

    Sizes are tried from ``high`` down to ``low``.

    Parameters
    ----------
    count : callable
        A number of measurements, as a function of the number of nodes.
    low, high : int
        The least and the greatest size to try.

    Returns
    -------
    int
        One more than the last size with ``count(n) >= n``, or ``low`` if there is none.

    Examples
    --------
    >>> useful_from(lambda n: sufficient_measurements(n, mu=3, K=0), low=4, high=500)
    96
    """
    if not callable(count):
        raise ValueError(f"count must be a function of n, not {count!r}")
    low = check.integer(low, "low", 1)
    high = check.integer(high, "high", low)
    useless = next((n for n in range(high, low - 1, -1) if not count(n) < n), low - 1)
    if useless == high:
        raise ValueError(f"count is not below n even at high = {high}; try a larger high")
    return useless + 1


def deviation(log_events: float, alpha: float) -> float:
    """The t at which ``exp(log_events)`` events of chance ``exp(-t**2 / 2)`` sum to ``alpha``.

    Parameters
    ----------
    log_events : float
        The natural logarithm of the number of events in a union bound.
    alpha : float
        The risk that they share.

    Returns
    -------
    float
        The margin t, in standard deviations.

    Examples
    --------
    >>> round(deviation(math.log(1000), 0.05), 2)
    4.45
    """
    return math.sqrt(2 * (log_events - math.log(alpha)))
