"""Generator matrices B and measurements ``A = B @ Y + Z``, with a row per measurement."""

from typing import Any

import numpy as np

from .. import _checks as check
from .._checks import Array, Rng


def gaussian_generator(
    m: int, n: int, rng: Rng = None, *, sigma: float = 1.0, dtype: type = float
) -> Array:
    """An m x n matrix of independent Gaussians with mean 0 and ``E|b|**2 = sigma**2``.

    Parameters
    ----------
    m, n : int
        The numbers of measurements and of nodes.
    rng : int or Generator, optional
        A seed, or the source of random numbers.
    sigma : float
        The standard deviation of an entry.
    dtype : float or complex
        A complex entry has half of its variance in each part.

    Returns
    -------
    ndarray, shape (m, n)
        The generator matrix B.

    Examples
    --------
    >>> gaussian_generator(3, 10, rng=0, dtype=complex).shape
    (3, 10)
    """
    m, n = check.integer(m, "m", 1), check.integer(n, "n", 1)
    sigma, rng = check.number(sigma, "sigma", 0, strict=True), check.generator(rng)
    if check.is_complex(dtype):
        return sigma / np.sqrt(2) * rng.standard_normal((m, 2 * n)).view(complex)
    return sigma * rng.standard_normal((m, n))


def voltage_generator(m: int, n: int, rng: Rng = None) -> Array:
    """The paper's synthetic voltages (Section 6.1): real parts N(1, 1), imaginary parts N(0, 1).

    Parameters
    ----------
    m, n : int
        The numbers of measurements and of nodes.
    rng : int or Generator, optional
        A seed, or the source of random numbers.

    Returns
    -------
    ndarray, shape (m, n)
        The complex generator matrix B.

    Examples
    --------
    >>> round(voltage_generator(500, 500, rng=0).real.mean().item(), 1)
    1.0
    """
    return 1 + gaussian_generator(m, n, rng, sigma=np.sqrt(2), dtype=complex)


def add_noise(M: Any, noise: float, rng: Rng = None) -> Array:
    """``M`` plus white Gaussian noise with ``E|z|**2 = noise**2``, complex if ``M`` is.

    Parameters
    ----------
    M : array_like
        A matrix, which is left as it is.
    noise : float
        The standard deviation of the noise on an entry.
    rng : int or Generator, optional
        A seed, or the source of random numbers.

    Returns
    -------
    ndarray
        A noisy copy of M.

    Examples
    --------
    >>> round(add_noise(np.zeros((300, 300), complex), 0.5, rng=0).std().item(), 2)
    0.5
    """
    M, rng = check.matrix(M, "M"), check.generator(rng)
    if check.number(noise, "noise", 0) == 0:
        return M
    return M + gaussian_generator(len(M), M.shape[1], rng, sigma=noise, dtype=M.dtype.type)


def measure(Y: Any, B: Any, noise: float = 0.0, rng: Rng = None) -> Array:
    """The measurements ``A = B @ Y + Z``.

    Parameters
    ----------
    Y : array_like, shape (n, n)
        The graph matrix.
    B : array_like, shape (m, n)
        The generator matrix.
    noise : float
        The standard deviation of an entry of the Gaussian noise Z.
    rng : int or Generator, optional
        A seed, or the source of random numbers.

    Returns
    -------
    ndarray, shape (m, n)
        The measurement matrix A.

    Examples
    --------
    >>> measure([[1, -1], [-1, 1]], [[3, 1]])
    array([[ 2., -2.]])
    """
    Y, B = check.square(Y, "Y"), check.matrix(B, "B")
    if B.shape[1] != len(Y):
        raise ValueError(f"B needs a column for each of Y's {len(Y)} nodes, but is {B.shape}")
    return add_noise(B @ Y, noise, rng)


def subtract_nominal(A: Any, B: Any, A_nominal: Any, B_nominal: Any) -> tuple[Array, Array]:
    """The deviations of A and B from one operating point.

    If ``A_nominal = B_nominal @ Y``, the deviations obey the same model, with the same Y and Z.

    Parameters
    ----------
    A, B : array_like, shape (m, n)
        The measurements.
    A_nominal, B_nominal : array_like, shape (n,)
        The operating point.

    Returns
    -------
    tuple of ndarray
        ``A - A_nominal`` and ``B - B_nominal``.

    Examples
    --------
    >>> subtract_nominal([[2, -2]], [[3, 1]], [1, -1], [2, 1])
    (array([[ 1., -1.]]), array([[1., 0.]]))
    """
    A, B = check.measurements(A, B)
    return _deviation(A, A_nominal, "A_nominal"), _deviation(B, B_nominal, "B_nominal")


def _deviation(M: Array, nominal: Any, name: str) -> Array:
    row, n = check.array(nominal, name), M.shape[1]
    if row.shape not in ((n,), (1, n)):
        raise ValueError(f"{name} must hold one value per node ({n}), but its shape is {row.shape}")
    return M - row
