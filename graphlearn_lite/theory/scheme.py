"""The error of the three-stage scheme under noise (the paper's Theorem 3.2)."""

from math import hypot, inf, sqrt

from .._checks import integer, number
from .printed import Printed


def three_stage_error(
    n: int, K: int, *, gamma: float, Gamma: float, b: float, nu_K: float, nu_2K: float
) -> float:
    """The bound eta on ``|X - Y|_F`` for the three-stage scheme with tolerance 2 Gamma.

    It holds when every column of Z has length at most `gamma`, and l1 finds at least n - K
    columns to within `Gamma`. Here ``b = |B|_2``, and ``nu_k`` is the least singular value of any
    k columns of B (all n, if k > n). A larger b or a smaller nu is valid too. Then::

        Lambda = 3 Gamma sqrt(n) + (2 gamma + 3 Gamma b sqrt(n)) / nu_2K
        Phi    = sqrt((n - K) Gamma^2 + K Lambda^2)
        eta    = sqrt(2) Phi + (gamma sqrt(K) + b Phi) / nu_K

    For K = 0 nothing is repaired: ``eta = Gamma sqrt(n)``, whatever b and nu are.

    Parameters
    ----------
    n : int
        The number of nodes.
    K : int
        The most columns that the scheme may reject, from 0 to n.
    gamma : float
        A bound on the length of each column of the noise, in the units of A.
    Gamma : float
        A bound on the error of a good column, in the units of Y.
    b : float
        The largest singular value of B.
    nu_K, nu_2K : float
        The least singular values of any K and any 2K columns of B. Positive, unless K = 0.

    Returns
    -------
    float
        The bound eta, in the units of Y.

    Examples
    --------
    >>> round(three_stage_error(16, 1, gamma=0.01, Gamma=0.02, b=2, nu_K=1, nu_2K=0.5), 2)
    4.25
    """
    n, K = integer(n, "n", 1), integer(K, "K", 0, n)
    gamma, Gamma, b = number(gamma, "gamma", 0), number(Gamma, "Gamma", 0), number(b, "b", 0)
    if K == 0:
        return Gamma * sqrt(n)
    nu_K, nu_2K = number(nu_K, "nu_K", 0, strict=True), number(nu_2K, "nu_2K", 0, strict=True)
    Lambda = 3 * Gamma * sqrt(n) + (2 * gamma + 3 * Gamma * b * sqrt(n)) / nu_2K
    Phi = hypot(sqrt(n - K) * Gamma, sqrt(K) * Lambda)
    return sqrt(2) * Phi + (gamma * sqrt(K) + b * Phi) / nu_K


def three_stage_failure(
    n: int, K: int, *, rho: float, column_failure: float, noise_failure: float
) -> float:
    """A bound on the chance that the scheme finds no consistent set, or errs by more than eta.

    It is ``rho + (n - K) column_failure + noise_failure``, and at most 1. The graphs are
    (mu, K, rho)-sparse; l1 misses a fixed column with mu + 1 non-zeros by more than Gamma with
    probability at most `column_failure`; and some column of Z is longer than gamma with
    probability at most `noise_failure`.

    Parameters
    ----------
    n : int
        The number of nodes.
    K : int
        The most columns that the scheme may reject, from 0 to n.
    rho : float
        The probability of more than K hubs.
    column_failure : float
        The probability that a given sparse column is missed by more than Gamma.
    noise_failure : float
        The probability that some column of the noise is longer than gamma.

    Returns
    -------
    float
        The bound, between 0 and 1.

    Examples
    --------
    >>> round(three_stage_failure(102, 2, rho=0.01, column_failure=1e-4, noise_failure=0.05), 3)
    0.07
    """
    sparse_columns = integer(n, "n", 1) - integer(K, "K", 0, n)
    missed = sparse_columns * number(column_failure, "column_failure", 0, 1)
    rho, too_noisy = number(rho, "rho", 0, 1), number(noise_failure, "noise_failure", 0, 1)
    return min(1.0, rho + missed + too_noisy)


def printed_three_stage_error(
    n: int, K: int, *, gamma: float, Gamma: float, b: float, delta_2K: float, xi: float
) -> Printed:
    """The eta of the paper's Theorem 3.2. For a guarantee, use :func:`three_stage_error`.

    It is ``2 (n Gamma + (Gamma b + gamma) / (1 - delta_2K)) (2 (n - K) + K xi)``, for a scheme
    with tolerance 2 gamma, which may find no consistent set at all. The paper's proof takes
    `delta_2K` to be below 1; past 1 the formula can be negative.

    Parameters
    ----------
    n : int
        The number of nodes.
    K : int
        The most columns that the scheme may reject, from 0 to n.
    gamma : float
        A bound on the length of each column of the noise, in the units of A.
    Gamma : float
        A bound on the error of a good column, in the units of Y.
    b : float
        The largest singular value of B.
    delta_2K : float
        The restricted isometry constant of B for 2K non-zeros.
    xi : float
        The value of :func:`xi` for B and K.

    Returns
    -------
    Printed
        The paper's eta.

    Examples
    --------
    >>> printed_three_stage_error(4, 1, gamma=1, Gamma=1, b=2, delta_2K=1.5, xi=2)
    Theorem 3.2, as printed: eta is -32
    """
    n, K = integer(n, "n", 1), integer(K, "K", 0, n)
    gamma, Gamma, b = number(gamma, "gamma", 0), number(Gamma, "Gamma", 0), number(b, "b", 0)
    slack, xi = 1 - number(delta_2K, "delta_2K", 0), number(xi, "xi", 0)
    column = 2 * (n * Gamma + (Gamma * b + gamma) / slack) if slack else inf
    return Printed(column * (2 * (n - K) + K * xi), "Theorem 3.2", "eta is")
