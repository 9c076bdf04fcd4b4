"""The measurements of one recovery, prepared once: their rounding, and two views of them.

:class:`Data` holds them as given. Its :class:`Sample` is rotated, for the noisy methods, and its
:class:`Scaled` view has no units either, for the exact ones.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._checks import Array, flag
from ...solvers.linalg import truncated_svd
from ...solvers.support import SupportFit, fit_support, symmetric_matrix

Mask: TypeAlias = sparse.csr_array | None
"""The entries of Y that may be non-zero, the diagonal included; None for all of them."""

ARITHMETIC = 1e-13
"""The relative error that we allow for double precision. Anything smaller is taken as zero."""
MISMATCH = 1e-8
"""A power flow that has converged leaves this share of the other currents at a bus without any."""
EXACT = 1e-10
"""Data with a smaller relative error count as exact."""
COARSEST = 1e-4
"""Data with a relative error above this are noisy, not rounded."""
PROBES = 8
"""How many simulated rounding errors travel through a computation beside the data."""
DIGITS = range(4, 12)
"""Fewer digits than this suggest a design, such as entries of +1 and -1."""


@dataclass(frozen=True, eq=False)
class Data:
    """A and B, what is known of Y beforehand, and two views that are computed on first use.

    A method builds this and leaves it on its ``Estimate``, so that the verdict repeats no work.
    """

    A: Array
    B: Array
    candidates: Mask = None
    shunts: bool = True
    """If false, each row of Y sums to 0."""

    def __post_init__(self) -> None:
        flag(self.shunts, "shunts")

    @cached_property
    def exact(self) -> "Scaled":
        """Rescaled, so that rounding errors are of one size. Scaling would distort noise."""
        return Scaled(self)

    @cached_property
    def noisy(self) -> "Sample":
        """Only rotated, which leaves white noise white."""
        return Sample(self)


class Projection:
    """A and B in the range of B, and the part of A that no symmetric Y explains.

    With ``B = U S V^H``, the matrix ``M = U^H A conj(V)`` is S times a symmetric matrix, plus
    noise. So ``s_b M_ab - s_a M_ba`` is pure noise, as is all of A outside the range of B.
    ``m`` is the number of rows before any rotation.
    """

    def __init__(self, A: Array, B: Array, m: int) -> None:
        U, s, Vh = truncated_svd(B, ARITHMETIC)
        self.singular_values, self.rank = s, len(s)
        self.inside = U.conj().T @ A, np.asfortranarray(U.conj().T @ B)
        self.outside = (np.abs(A - U @ self.inside[0]) ** 2).sum(axis=0)
        """The energy of each column of A outside the range of B."""
        M = self.inside[0] @ Vh.T * s
        skew = np.linalg.norm((M - M.T) / np.hypot(s, s[:, None])) ** 2 / 2
        freedom = self.rank * (self.rank - 1) // 2 + (m - self.rank) * A.shape[1]
        self.pure_error = float((skew + self.outside.sum()) / freedom) if freedom else 0.0, freedom
        """The mean square of the pure noise, and its degrees of freedom."""


def triangular(first: Array, second: Array, sizes: Array | float = 1.0) -> tuple[Array, Array]:
    """Rotate two m x n matrices together into at most 2n rows, each row divided by its size.

    Only the top n rows of the first are then non-zero. Taking a block of rows at a time saves a
    copy of the data; a block is many times as tall as the triangle, which is rotated again with it.
    """
    m, n = first.shape
    R, sizes = np.empty((0, n + second.shape[1]), first.dtype), np.broadcast_to(sizes, (m, 1))
    for rows in np.array_split(np.arange(m), 1 + m // max(16 * n, 2000)):
        block = np.hstack([first[rows], second[rows]]) / sizes[rows]
        R = np.asarray(np.linalg.qr(np.vstack([R, block]), mode="r"))
    return R[:, :n], R[:, n:]


def distinct_rows(*tables: Array) -> list[Array]:
    """The tables without repeated snapshots, whose noise would count as if it were new."""
    first = {row.tobytes(): t for t, row in reversed(list(enumerate(np.hstack(tables))))}
    return [M[sorted(first.values())] for M in tables]


class Sample(Projection):
    """A and B without repeated rows, and rotated into few rows.

    A rotation leaves white noise white, and after it nothing costs more for large m.
    """

    def __init__(self, data: Data) -> None:
        A, B, candidates, self.dtype = data.A, data.B, data.candidates, data.A.dtype
        if not (A.imag.any() or B.imag.any()):
            A, B = A.real, B.real
        self.A, self.B = distinct_rows(A, B)
        self.m, self.n = self.A.shape
        self.repeats, self.shunts = len(A) - self.m, data.shunts
        self.shape = 1.0 if np.iscomplexobj(A) else 0.5
        """The gamma shape of one squared entry; see ``significance``."""
        self.allowed = np.ones((self.n,) * 2, bool) if candidates is None else candidates.toarray()
        np.fill_diagonal(self.allowed, False)
        self.pairs = int(self.allowed.sum()) // 2
        self.arithmetic = float(ARITHMETIC * np.abs(self.A).max()) ** 2 or 1e-100
        """A variance in A below which there is nothing but floating-point error."""
        self.rounding = rounding_variance(self.A) + self.arithmetic, rounding_variance(self.B)
        self.triangle = triangular(self.A, self.B)
        """A and B in at most 2n rows, with nothing left out."""
        super().__init__(*self.triangle, self.m)

    def within(self, allowed: Array) -> "Sample":
        """The same data, for a search among fewer pairs."""
        other = copy(self)
        other.allowed = self.allowed & allowed
        other.pairs = int(other.allowed.sum()) // 2
        return other


class Scaled(Projection):
    """The system ``A = B Y`` with columns of B of length 1, and with rank(B) rows.

    ``A[j]`` and ``B[j]`` are the *columns* of node j, so both arrays are n x rank. The scaled
    unknown is ``Y[u, v] * scale[u] * scale[v] / unit``, which is still symmetric. The cost is
    linear in m.

    Without ``shunts``, Y has a further measurement for nothing: equal voltages drive no current.
    """

    def __init__(self, data: Data) -> None:
        A, B, shunts = data.A, data.B, data.shunts
        self.candidates, self.m, self.n = data.candidates, len(B) + (not shunts), B.shape[1]
        self.distinct_rows = len({hash(row.tobytes()) for row in B}) + (not shunts)
        size = np.abs(B)
        peak = size.max(axis=0) if shunts else np.full(self.n, size.max() or 1)
        self.zero_B = peak <= ARITHMETIC * peak.max()
        """The nodes whose column of B is zero."""
        peak = _or_one(np.where(self.zero_B, peak.max(), peak))
        size /= peak  # in place, since B may be very tall
        rows = _or_one(size.max(axis=1, keepdims=True, where=~self.zero_B, initial=0))
        B, A = triangular(B, A, rows) if len(B) > 2 * self.n else (B / rows, A / rows)
        B = np.where(self.zero_B, 0, B / peak)
        if not shunts:
            A, B = np.vstack([A, np.zeros(self.n)]), np.vstack([B, np.ones(self.n)])
        length = _or_one(np.linalg.norm(B, axis=0))
        self.scale = peak * length / peak.max()
        largest = float(_or_one(np.abs(A * self.scale).max()))
        A, B, self.unit = A * self.scale / largest, B / length, largest / peak.max()

        super().__init__(A, B, self.m)
        self.length, variance = np.linalg.norm(A, axis=0), self.pure_error[0]
        self.inconsistency = float(np.sqrt(variance * self.rank / _or_one(np.mean(self.length**2))))
        """The relative error of A that no symmetric Y can explain."""
        self.beyond = np.sqrt(self.outside) * (self.rank < self.m)
        """For each column of A, the length of the part that lies outside the range of B."""
        A, B = self.inside if self.rank < self.m else (A, B)
        self.A, self.B = np.ascontiguousarray(A.T), np.ascontiguousarray(B.T)
        self.is_complex = np.iscomplexobj(B)

    def zero_A(self, precision: float) -> Array:
        """The nodes whose column of A is zero: in a grid, the buses with no injection."""
        return self.length <= self._nothing(precision)

    def passive(self, precision: float) -> Array:
        """The nodes whose column of A is a multiple of their own column of B, or zero."""
        rest = self.A - np.vecdot(self.B, self.A)[:, None] * self.B
        return np.hypot(np.linalg.norm(rest, axis=1), self.beyond) <= self._nothing(precision)

    def _nothing(self, precision: float) -> float:
        return max(MISMATCH, 10 * precision) * np.quantile(self.length, 0.75)

    def fit(self, u: Array, v: Array, weights: Array) -> SupportFit:
        """Least squares on the edges (u, v) and then the diagonal, with weights on the columns."""
        nodes = np.arange(self.n)
        return fit_support(self.A.T, self.B.T, np.r_[u, nodes], np.r_[v, nodes], weights**2)

    def probes(self) -> Array:
        """n x rank x PROBES errors of length about 1; fixed, so that an answer never varies."""
        return self.directions(self.n, self.rank, PROBES) / np.sqrt(max(self.rank, 1))

    def mixture(self, rows: int) -> Array:
        """A fixed rank x ``rows`` matrix with orthonormal columns."""
        return np.linalg.qr(self.directions(self.rank, rows))[0]

    def directions(self, *shape: int) -> Array:
        """Fixed numbers of variance 1, with no relation to the data or to each other."""
        draws = np.random.default_rng([1909, 5487, *shape]).normal(size=(2, *shape))
        return (draws[0] + 1j * draws[1]) / np.sqrt(2) if self.is_complex else draws[0]

    def factor(self, u: Array, v: Array) -> Array:
        """What turns the scaled entries at (u, v) into entries of Y."""
        return self.unit / (self.scale[u] * self.scale[v])

    def matrix(self, u: Array, v: Array, weights: Array, diagonal: Array) -> sparse.csr_array:
        """The symmetric Y, in the user's units, with these scaled edges and diagonal."""
        nodes = np.arange(self.n)
        rows, columns = np.r_[u, nodes], np.r_[v, nodes]
        values = np.r_[weights, diagonal] * self.factor(rows, columns)
        return symmetric_matrix(values, rows, columns, self.n)


def summation(terms: Array) -> Array:
    """The factor by which the rounding of a sum grows with its number of terms, at a hub."""
    return np.sqrt(1 + terms / 30)


def spread(probes: Array) -> Array:
    """The root mean square over the last axis: the typical size of the error that it simulates."""
    return np.sqrt(np.mean(np.abs(probes) ** 2, axis=-1))


def _or_one(x: Array) -> Array:
    return np.where(x > 0, x, 1.0)


def rounding_variance(M: Array) -> Array:
    """For each column, the mean square of the largest error that rounding can have made.

    That is three times the variance of the error, which keeps tests safe although the error is
    larger in some rows than in others. Complex values may have been written in polar form.

    >>> np.sqrt(rounding_variance(np.array([[1.23457, 765.432], [2.71828, 314.159]])))
    array([5.e-06, 5.e-04])
    """
    M = M[:: max(1, len(M) // 2000)]  # so many rows show the format
    size = np.abs(M)
    step = np.maximum(_step(size), ARITHMETIC * size)
    if np.iscomplexobj(M):
        turn = np.maximum(_step(np.angle(M)), np.radians(_step(np.angle(M, deg=True))))
        step = np.maximum(np.hypot(step, size * turn), np.hypot(*_step(np.stack([M.real, M.imag]))))
    return (step**2).mean(axis=0) / 4


def _step(values: Array) -> Array:
    """The spacing at each value: of significant digits, decimal places or single precision."""
    size = np.abs(values) * (np.abs(values) > 1e-290)
    step = np.zeros_like(size)
    if size.any():
        decade = 10 ** np.floor(np.log10(np.where(size > 0, size, 1))) * (size > 0)
        for unit in (decade, np.full_like(size, decade.max())):
            step = np.maximum(step, unit * _last_place(size[unit > 0] / unit[unit > 0]))
        mantissas = np.frexp(size)[0]
        if _whole(mantissas * 2**24, 0) and not _whole(mantissas * 2**16, 0):
            step = np.maximum(step, size * 2.0**-23)
    return step


def _last_place(leading: Array) -> float:
    """The last decimal place that numbers below 10 use, or 0 if their digits are not in DIGITS."""
    for digits in range(DIGITS.start - 1, DIGITS.stop):
        scale = 10.0 ** (digits - 1)
        if all(_whole(x * scale, 2e-14 * scale) for x in (leading[:8], leading)):
            return 1 / scale if digits in DIGITS else 0.0
    return 0.0


def _whole(x: Array, tolerance: float) -> bool:
    return bool(np.abs(x - np.rint(x)).max() <= tolerance)
