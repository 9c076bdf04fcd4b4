"""The three-stage scheme under Gaussian noise: the choice of gamma, and the guarantee."""

import math
from typing import NamedTuple

from scipy.special import chdtri

from .. import _checks as check
from ._binomial import log_comb
from .gaussian import cone_width, deviation
from .scheme import three_stage_error
from .sparsity import check_class


class NoisyGuarantee(NamedTuple):
    """The constants of Theorem 4.2, from :func:`noisy_guarantee`."""

    gamma: float
    """The radius to give the l1 program."""
    Gamma: float
    """The largest error in a sparse column. The consistency check tolerates twice this."""
    eta: float
    """The largest ``||X - Y||_F``. Edges heavier than ``2 eta`` survive a threshold at eta."""


def noise_radius(
    m: int, n: int, noise: float, *, alpha: float = 0.05, dtype: type = float
) -> float:
    """A gamma that all n columns of the noise stay within, with probability ``1 - alpha`` or more.

    A real column has ``||Z_j||**2 = noise**2 chi2(m)``, and a complex one with
    ``E|z|**2 = noise**2`` has ``noise**2 chi2(2m) / 2``. Gamma is the root of the upper
    ``alpha / n`` quantile, so that every true column is feasible for the l1 program.

    Parameters
    ----------
    m, n : int
        The numbers of measurements and of nodes.
    noise : float
        The standard deviation of an entry of Z.
    alpha : float
        The risk of an unlucky draw, strictly between 0 and 1.
    dtype : {float, complex}
        Whether the noise is real or complex.

    Returns
    -------
    float
        The radius gamma, in the units of A.

    Examples
    --------
    >>> round(noise_radius(30, 200, 1.0), 2), round(noise_radius(30, 200, 1.0, dtype=complex), 2)
    (8.03, 7.27)
    """
    m, n = check.integer(m, "m", 1), check.integer(n, "n", 1)
    noise, alpha = check.number(noise, "noise", 0), check.number(alpha, "alpha", 0, 1, strict=True)
    parts = 2 if check.is_complex(dtype) else 1
    return noise * math.sqrt(chdtri(parts * m, alpha / n) / parts)


def singular_value_bounds(
    m: int, n: int, k: int, *, sigma: float = 1.0, alpha: float = 0.05
) -> tuple[float, float]:
    """Bounds ``(nu, b)`` for a real Gaussian B, each wrong with probability at most ``alpha``.

    Any k columns of B have least singular value at least nu, and ``||B||_2 <= b``::

        nu = sigma (sqrt(m - 1) - sqrt(k) - sqrt(2 ln(C(n, k) / alpha))), or 0 if that is negative
        b  = sigma (sqrt(m) + sqrt(n) + sqrt(2 ln(1 / alpha)))

    Parameters
    ----------
    m, n : int
        The shape of B.
    k : int
        The number of columns in a set, from 1 to n.
    sigma : float
        The standard deviation of an entry of B.
    alpha : float
        The risk of an unlucky draw, strictly between 0 and 1.

    Returns
    -------
    nu : float
        A lower bound on the least singular value of every set of k columns.
    b : float
        An upper bound on the largest singular value of B.

    Examples
    --------
    >>> [round(bound, 2) for bound in singular_value_bounds(400, 1000, 4, sigma=0.05)]
    [0.53, 2.7]
    """
    m, n = check.integer(m, "m", 1), check.integer(n, "n", 1)
    k, sigma = check.integer(k, "k", 1, n), check.number(sigma, "sigma", 0, strict=True)
    alpha = check.number(alpha, "alpha", 0, 1, strict=True)
    nu = max(0.0, math.sqrt(m - 1) - _columns_cost(n, k, alpha))
    return sigma * nu, sigma * (math.sqrt(m) + math.sqrt(n) + deviation(0, alpha))


def noisy_sufficient_measurements(
    n: int, mu: int, K: int, *, alpha: float = 0.05, sharp: bool = False
) -> int:
    """The least m for which :func:`noisy_guarantee` exists. Its eta falls quickly beyond that.

    Parameters
    ----------
    n : int
        The number of nodes.
    mu, K : int
        At most ``K`` nodes have a degree above ``mu``, and ``2 K <= n``.
    alpha : float
        The risk of an unlucky draw, strictly between 0 and 1.
    sharp : bool
        Whether to use the sharp form of :func:`cone_width`.

    Returns
    -------
    int
        The number of measurements. It promises a small error only if the noise is small too.

    Examples
    --------
    >>> noisy_sufficient_measurements(1000, mu=7, K=2)
    209
    """
    n, mu, K = check_class(n, mu, K)
    check.integer(K, "K", 0, n // 2)
    share = check.number(alpha, "alpha", 0, 1, strict=True) / 4
    cost = max(_cone_cost(n, mu, share, sharp), _columns_cost(n, 2 * K, share))
    return math.floor(cost**2) + 2


def noisy_guarantee(
    m: int,
    n: int,
    mu: int,
    K: int,
    noise: float,
    *,
    sigma: float = 1.0,
    alpha: float = 0.05,
    sharp: bool = False,
) -> NoisyGuarantee:
    """The true form of Theorem 4.2, for real Gaussian B and Z, with explicit constants.

    On a (mu, K, rho)-sparse distribution, the scheme with radius ``gamma`` and tolerance
    ``2 Gamma`` has ``||X - Y||_F <= eta`` with probability at least ``1 - rho - alpha``. A quarter
    of ``alpha`` goes to each of the noise, the descent cones, nu and ``||B||``.

    Parameters
    ----------
    m : int
        The number of measurements, at least :func:`noisy_sufficient_measurements`.
    n : int
        The number of nodes.
    mu, K : int
        At most ``K`` nodes have a degree above ``mu``.
    noise : float
        The standard deviation of an entry of Z.
    sigma : float
        The standard deviation of an entry of B.
    alpha : float
        The risk of an unlucky draw, strictly between 0 and 1.
    sharp : bool
        Whether to use the sharp form of :func:`cone_width`.

    Returns
    -------
    NoisyGuarantee
        The radius ``gamma``, a sparse column's error ``Gamma``, and the whole error ``eta``.

    Examples
    --------
    >>> guarantee = noisy_guarantee(400, 1000, mu=7, K=2, noise=1e-6, sigma=0.05)
    >>> [f"{value:.2g}" for value in guarantee]
    ['2.3e-05', '0.00017', '0.93']
    """
    least = noisy_sufficient_measurements(n, mu, K, alpha=alpha, sharp=sharp)
    m, sigma = check.integer(m, "m", least), check.number(sigma, "sigma", 0, strict=True)
    gamma = noise_radius(m, n, noise, alpha=alpha / 4)
    Gamma = 2 * gamma / (sigma * (math.sqrt(m - 1) - _cone_cost(n, mu, alpha / 4, sharp)))
    nu, b = singular_value_bounds(m, n, max(2 * K, 1), sigma=sigma, alpha=alpha / 4)
    eta = three_stage_error(n, K, gamma=gamma, Gamma=Gamma, b=b, nu_K=nu, nu_2K=nu)
    return NoisyGuarantee(gamma, Gamma, eta)


def _cone_cost(n: int, mu: int, alpha: float, sharp: bool) -> float:
    """What Gordon's theorem takes from ``sqrt(m - 1)``, to cover the cones of all n columns."""
    return cone_width(n, mu + 1, sharp=sharp) + deviation(math.log(n), alpha)


def _columns_cost(n: int, k: int, alpha: float) -> float:
    """The same, to cover every set of k columns of B."""
    return math.sqrt(k) + deviation(float(log_comb(n, k)), alpha)
