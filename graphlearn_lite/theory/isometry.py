"""How well the small sets of columns of B behave, and where ℓ1 recovery is predicted to begin.

The exact quantities visit every set of k columns. They refuse at once, with a ValueError, when
that means more than 1,000,000 submatrices, or more than 100,000,000 entries in all of them
together. `sampled_bounds` works at any size.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from .._checks import Array, Rng, generator, integer, is_complex, matrix

MAX_SETS = 10**6
MAX_ENTRIES = 10**8
SINGULAR = 1e-13  # columns count as dependent when their singular values differ by this factor


def restricted_isometry_constant(B: ArrayLike, k: int) -> float:
    """Return δₖ, the least δ with (1-δ)‖x‖² ≤ ‖Bx‖² ≤ (1+δ)‖x‖² whenever x has at most k non-zeros.

    B (m x n) is taken as it is: scale its columns to about unit length first. Exact, and refused
    past a million sets of columns or 10⁸ entries in them.

    Parameters
    ----------
    B : array_like, shape (m, n)
        The generator matrix, real or complex.
    k : int
        The most non-zeros. A k above n counts as n.

    Returns
    -------
    float
        The constant δₖ. It is 0 for k = 0, and may exceed 1.

    Examples
    --------
    >>> round(restricted_isometry_constant([[1, 0, 0.6], [0, 1, 0.8]], 2), 12)
    0.8
    """
    B, k = _matrix_and_size(B, k)
    return max((_distortion(values) for values in _spectra(B, k)), default=0.0)


def least_singular_value(B: ArrayLike, k: int) -> float:
    """Return νₖ, the largest ν with ‖Bx‖ ≥ ν‖x‖ whenever x has at most k non-zeros.

    It is the least singular value over all sets of k columns, and νₖ² ≥ 1 - δₖ; ν₀ is infinite.
    Exact, and refused past a million sets of columns or 10⁸ entries in them.

    Parameters
    ----------
    B : array_like, shape (m, n)
        The generator matrix, real or complex.
    k : int
        The most non-zeros. A k above n counts as n.

    Returns
    -------
    float
        The value νₖ. It is 0 if some k columns are dependent.

    Examples
    --------
    >>> round(least_singular_value([[1, 0, 0.6], [0, 1, 0.8]], 2) ** 2, 12)
    0.2
    """
    B, k = _matrix_and_size(B, k)
    if k > len(B):
        return 0.0
    return min((float(values.min()) for values in _spectra(B, k)), default=math.inf)


def spark(B: ArrayLike) -> int:
    """Return the size of the smallest dependent set of columns of B, or n + 1 if there is none.

    Dependence is judged to 13 digits, on columns of unit length. Exact, and refused past a million
    sets of columns of one size or 10⁸ entries in them.

    Parameters
    ----------
    B : array_like, shape (m, n)
        The generator matrix, real or complex.

    Returns
    -------
    int
        The spark, from 1 to min(m, n) + 1.

    Examples
    --------
    >>> spark([[1, 0, 1], [0, 1, 1]]), spark([[1, 0, 2], [0, 1, 0]])
    (3, 2)
    """
    B = matrix(B, "B")
    if not B.any(axis=0).all():
        return 1
    B = _unit_columns(B)
    rank = int(np.linalg.matrix_rank(B, rtol=SINGULAR))

    def dependent(k: int) -> bool:
        return any(_dependent(values).any() for values in _spectra(B, k))

    # The usual case comes first: any `rank` columns will do.
    return next(filter(dependent, range(2, rank)), rank) if dependent(rank) else rank + 1


def xi(B: ArrayLike, K: int) -> float:
    """Return the paper's ξ(B): the largest ‖B_S‖₂ ‖C⁻¹‖₂ over the K x K blocks C of B.

    S holds the columns outside the block. The result is infinite if a block is singular. Exact,
    and refused past a million blocks or 10⁸ entries in the matrices B_S.

    Parameters
    ----------
    B : array_like, shape (m, n)
        The generator matrix, real or complex.
    K : int
        The size of the blocks, from 1 to min(m, n).

    Returns
    -------
    float
        The largest product.

    Examples
    --------
    >>> xi([[1, 3], [2, 4]], 1)  # the block [1], beside the column (3, 4)
    5.0
    """
    B = matrix(B, "B")
    (m, n), K = B.shape, integer(K, "K", 1, min(B.shape))
    blocks = math.comb(n, K) * math.comb(m, K)
    _refuse_if_large(blocks, blocks * K * K + math.comb(n, K) * m * (n - K))
    rows = np.array(list(combinations(range(m), K)))
    return max(_xi(B, rows, columns) for columns in _subsets(n, K, rows.size * K + B.size))


@dataclass(frozen=True)
class SampledBounds:
    """One-sided bounds from some sets of k columns. The sets not drawn can only be worse.

    So a sample can show that B is bad, and never that it is good.

    Attributes
    ----------
    delta_at_least : float
        A lower bound on δₖ.
    nu_at_most : float
        An upper bound on νₖ.
    xi_at_least : float
        A lower bound on ξ, with K = k.
    spark_at_most : int
        An upper bound on the spark.

    Examples
    --------
    >>> sampled_bounds(np.eye(3), 2, rng=0)
    SampledBounds(delta_at_least=0.0, nu_at_most=1.0, xi_at_least=inf, spark_at_most=4)
    """

    delta_at_least: float
    nu_at_most: float
    xi_at_least: float
    spark_at_most: int


def sampled_bounds(B: ArrayLike, k: int, *, samples: int = 1000, rng: Rng = None) -> SampledBounds:
    """Bound δₖ, νₖ, ξ (with K = k) and the spark of B from `samples` random sets of k columns.

    Parameters
    ----------
    B : array_like, shape (m, n)
        The generator matrix, real or complex.
    k : int
        The size of the sets, from 1 to min(m, n).
    samples : int
        How many sets to draw.
    rng : int or Generator, optional
        The source of the random sets.

    Returns
    -------
    SampledBounds
        The worst values among the sets drawn.

    Examples
    --------
    >>> B = np.random.default_rng(0).normal(size=(8, 12)) / np.sqrt(8)
    >>> sampled_bounds(B, 3, samples=50, rng=1).delta_at_least <= restricted_isometry_constant(B, 3)
    True
    """
    B, rng = matrix(B, "B"), generator(rng)
    (m, n), k = B.shape, integer(k, "k", 1, min(B.shape))
    unit = _unit_columns(B)
    delta, nu, largest = 0.0, math.inf, 0.0
    smallest = int(np.linalg.matrix_rank(unit, rtol=SINGULAR)) + 1
    for _ in range(integer(samples, "samples", 1)):
        # Sorted, so that a set rounds as it does in the exact functions.
        rows, columns = (np.sort(rng.choice(size, k, replace=False))[None] for size in (m, n))
        values = np.linalg.svdvals(B.T[columns])
        delta, nu = max(delta, _distortion(values)), min(nu, float(values.min()))
        largest = max(largest, _xi(B, rows, columns))
        if _dependent(np.linalg.svdvals(unit.T[columns])).any():
            smallest = min(smallest, k)
    return SampledBounds(delta, nu, largest, smallest)


def statistical_dimension(n: int, k: int, *, dtype: DTypeLike = float) -> float:
    """Predict how many Gaussian measurements let ℓ1 find k non-zeros among n, half of the time.

    For real data this is the minimum over t ≥ 0 of k(1 + t²) + (n - k) E(g - t)₊², with g the size
    of a standard normal: an upper bound on the statistical dimension of the descent cone, and a
    close one. For ``dtype=complex``, g is the length of a normal pair, 1 becomes 2, and the result
    is halved to count complex measurements.

    Parameters
    ----------
    n : int
        The length of the vector.
    k : int
        Its number of non-zeros, from 0 to n.
    dtype : float or complex
        The kind of the data.

    Returns
    -------
    float
        The predicted number of measurements, from 0 to n.

    Examples
    --------
    >>> round(statistical_dimension(200, 7), 1), statistical_dimension(200, 200)
    (31.5, 200.0)
    """
    n = integer(n, "n", 1)
    k, parts = integer(k, "k", 0, n), 1 + is_complex(dtype)
    if k in (0, n):
        return float(k)

    def dimension(t: float) -> float:
        tail, bell, root = ndtr(-t), math.exp(-t * t / 2), math.sqrt(2 * math.pi)
        excess = (1 + t * t) * tail - t * bell / root if parts == 1 else bell - t * root * tail
        return (k * (parts + t * t) + (n - k) * 2 * excess) / parts

    return float(minimize_scalar(dimension, bounds=(0, 1 + math.sqrt(2 * math.log(n)))).fun)


def _matrix_and_size(B: ArrayLike, k: int) -> tuple[Array, int]:
    B = matrix(B, "B")
    return B, min(integer(k, "k", 0), B.shape[1])


def _refuse_if_large(sets: int, entries: int) -> None:
    if sets > MAX_SETS or entries > MAX_ENTRIES:
        raise ValueError(
            f"the exact value needs about 10^{math.log10(sets):.1f} submatrices with "
            f"10^{math.log10(entries):.1f} entries in all, and the limits are {MAX_SETS:,} and "
            f"{MAX_ENTRIES:,}; use sampled_bounds for a bound"
        )


def _subsets(n: int, k: int, cost: int) -> Iterator[Array]:
    """Yield all sets of k among n as rows, in batches of about a million numbers at `cost` each."""
    sets = combinations(range(n), k)
    while batch := list(islice(sets, 1 + 10**6 // cost)):
        yield np.array(batch)


def _spectra(B: Array, k: int) -> Iterator[Array]:
    """Yield the k singular values, largest first, of every set of k columns, in batches."""
    (m, n), sets = B.shape, math.comb(B.shape[1], k)
    _refuse_if_large(sets, sets * m * k)
    for columns in _subsets(n, k, m * k) if k else ():
        yield np.pad(np.linalg.svdvals(B.T[columns]), ((0, 0), (0, max(0, k - m))))


def _distortion(values: Array) -> float:
    return float(np.abs(values**2 - 1).max())


def _dependent(values: Array) -> Array:
    return values[..., -1] <= SINGULAR * values[..., 0]


def _unit_columns(B: Array) -> Array:
    B = B / np.where(B.any(axis=0), np.abs(B).max(axis=0), 1)  # so that no square overflows
    return B / np.maximum(np.linalg.norm(B, axis=0), 1)


def _xi(B: Array, rows: Array, columns: Array) -> float:
    """Return the largest ratio over the blocks that pair a set of rows with a set of columns."""
    values = np.linalg.svdvals(B[rows[None, :, :, None], columns[:, None, None, :]])
    if _dependent(values).any():
        return math.inf
    others = np.tile(B.T, (len(columns), 1, 1))
    others[np.arange(len(columns))[:, None], columns] = 0
    return float((np.linalg.svdvals(others)[:, 0] / values[..., -1].min(axis=1)).max())
