"""What can be said of noisy data without recovering Y: their noise, and the best error possible."""

from typing import Any

import numpy as np

from .._checks import Array, by_bus, flag, integer, matrix, measurements, number, square
from ..solvers.support import RIDGE
from ._stats.data import ARITHMETIC, Data
from ._stats.noise import from_data, whitener
from ._stats.trees import phase_vectors

LARGEST_FACTORED = 1e10
"""The operations, about ten seconds' worth, that the bound spends on an ill-conditioned case."""


def estimate_noise(A: Any, B: Any) -> tuple[float, float]:
    """Estimate the noise on A and on B. No graph is needed.

    With more rows than nodes, the exact ``[A, B]`` has rank n, so its n weakest directions hold
    only noise, each a known mixture of the two kinds. With no more rows than nodes the two cannot
    be told apart, and the noise is all that keeps ``A @ B.T`` from being symmetric.

    Parameters
    ----------
    A, B
        The m x n measurements, with at least two distinct rows.

    Returns
    -------
    noise, noise_B
        The standard deviations of the errors in A and in B. The second is 0 unless the data prove
        noise on B.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> levels = {"noise": 1e-3, "noise_B": 1e-4}
    >>> A, B = gl.grid.metered_data("case14", 400, rng=0, **levels)
    >>> [f"{level:.0e}" for level in estimate_noise(A, B)]
    ['1e-03', '1e-04']
    """
    sample = Data(*measurements(A, B)).noisy
    if sample.pure_error[1] == 0:
        raise ValueError("the noise cannot be estimated from a single distinct measurement")
    noise = from_data(sample)
    return float(noise.A**0.5), float(noise.B**0.5)


def cramer_rao_bound(
    Y: Any, B: Any, *, noise: float, noise_B: float = 0.0, shunts: bool = True, phases: int = 1
) -> Array:
    """The least standard error of each entry of Y, for an unbiased estimator told the graph.

    Parameters
    ----------
    Y
        The symmetric n x n matrix. The unknowns are its diagonal and its non-zero entries.
    B
        The m x n matrix *without* its noise.
    noise, noise_B
        The standard deviation of the error in one entry of A, and of B.
    shunts
        If false, the estimator is also told that each row of Y sums to 0, which must be true.
    phases
        With 3, it is also told that node ``3 k + p`` is phase p of bus k, and that each line is one
        symmetric 3 x 3 block, as ``method="radial"`` assumes.

    Returns
    -------
    ndarray
        n x n: 0 off the graph, and infinite where B does not determine the entry. Its Frobenius
        norm bounds the root-mean-square of ``|X - Y|_F``.

    Examples
    --------
    >>> B = [[1.0]] * 100  # so the bound is |(0.3, 2 * 0.2)| / 10
    >>> cramer_rao_bound([[2.0]], B, noise=0.3, noise_B=0.2)
    array([[0.05]])
    """
    Y, B = square(Y, "Y"), matrix(B, "B")
    noise, noise_B = number(noise, "noise", 0), number(noise_B, "noise_B", 0)
    if B.shape[1] != len(Y):
        raise ValueError(f"B must have a column for each of the {len(Y)} nodes, not {B.shape[1]}")
    if np.abs(Y - Y.T).max() > 1e-12 * np.abs(Y).max():
        raise ValueError("Y must be symmetric")
    if not flag(shunts, "shunts") and np.abs(Y.sum(axis=1)).max() > 1e-9 * np.abs(Y).max():
        raise ValueError("shunts=False needs a Y whose rows sum to 0")
    if noise == 0 and (noise_B == 0 or np.linalg.matrix_rank(Y) < len(Y)):
        raise ValueError("noise must be above 0, unless noise_B is and Y is invertible")
    blocks = by_bus(Y, phases := integer(phases, "phases", 1))
    blocks = blocks.reshape(-1, phases, *blocks.shape[1:])  # bus, phase, bus, phase
    if np.abs(blocks - blocks.swapaxes(1, 3)).max() > 1e-9 * np.abs(Y).max():
        raise ValueError(f"phases={phases} needs a Y whose blocks of that size are symmetric")

    # Each unknown adds value * outer(d, d) to Y, where d is a line or a bus, times a phase vector.
    buses, (u, v) = np.eye(len(blocks)), np.nonzero(np.triu(blocks.any(axis=(1, 3)), 1))
    d = np.kron(np.vstack([buses[u] - buses[v], buses[: len(Y) * shunts]]), phase_vectors(phases)).T
    L = whitener(Y, np.full(len(Y), noise**2), noise_B**2 * B.any(axis=0))
    left, right = np.linalg.qr(B)[0].conj().T @ (B @ d), L.T @ d
    rows, cols = np.nonzero(np.triu(np.abs(d) @ np.abs(d.T)))
    entries, bound = d[rows] * d[cols], np.zeros(Y.shape)
    bound[rows, cols] = bound[cols, rows] = _errors(left, right, entries)
    return bound


def _errors(left: Array, right: Array, entries: Array) -> Array:
    """The standard errors of ``entries @ values``, if each value multiplies ``outer(left, right)``
    under white noise. One that only the ridge holds finite is infinite.

    The information matrix is quick to form, but squares the condition number. Where the ridge
    then matters, and the problem is not too large, factor the terms themselves.
    """
    size = np.linalg.norm(left, axis=0) * np.linalg.norm(right, axis=0)
    left, entries = (M / np.where(size > 0, size, 1) for M in (left, entries))

    def errors(strengths: Array, directions: Array, ridge: float, slack: float) -> Array:
        weights = np.abs(entries @ directions) ** 2
        variances, larger = (weights @ (1 / (np.abs(strengths) + r)) for r in (ridge, ridge / 4))
        return np.where(larger > slack * variances, np.inf, np.sqrt(variances))

    spectrum = np.linalg.eigh((left.conj().T @ left) * (right.conj().T @ right))
    if left.size * right.size > LARGEST_FACTORED or errors(*spectrum, RIDGE, 1.001).max() < np.inf:
        return errors(*spectrum, RIDGE, 2)
    R: Array = np.zeros((len(size),) * 2)
    for row in left:
        R = np.asarray(np.linalg.qr(np.vstack([R, row * right]), mode="r"))
    _, s, Vh = np.linalg.svd(R)
    return errors(s**2, Vh.conj().T, ARITHMETIC**2, 2)
