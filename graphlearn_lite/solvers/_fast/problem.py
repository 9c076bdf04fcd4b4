"""A batch of ℓ1 problems in standard form, and the certificate that judges every answer.

With Q well conditioned and e a vector of radii, each problem and its dual are

    minimise ‖x‖₁             subject to  Qx + e∘u = b,  ‖u‖₂ ≤ 1,  x has the given signs
    maximise ⟨b, y⟩ - ‖e∘y‖₂   subject to  |P(Qᴴy)ᵢ| ≤ 1 for every i

where P sets to zero the real and imaginary parts of the wrong sign. Inside the solver a batch
holds one problem a *row*, scaled so that x has a norm of order one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._checks import Array
from ..linalg import BLOCK, CACHED, squared

FEASIBILITY = 1e-9  # how far an answer may miss its constraints
OPTIMALITY = 1e-7  # the largest relative duality gap that counts as converged


class Operator:
    """The m x n matrix Q that a batch shares. The solver knows it only by these methods, so a
    subclass need not store it."""

    def __init__(self, Q: Array) -> None:
        self.transpose, self.conjugate = np.ascontiguousarray(Q.T), Q.conj()
        self.lengths = squared(Q).sum(axis=0)
        """The squared norm of each column."""

    def forward(self, x: Array) -> Array:
        """Return Qx for each row x, in the precision of x."""
        return x @ self.transpose.astype(x.dtype, copy=False)

    def adjoint(self, y: Array) -> Array:
        """Return Qᴴy for each row y."""
        return y @ self.conjugate.astype(y.dtype, copy=False)

    def columns(self, index: Array) -> Array:
        """Return the chosen columns of Q, along a new last axis."""
        return self.transpose[index]

    def root(self, flat: Array, spike: Array) -> Array:
        """Return a tall real V such that VᵀV is one problem's `normal` matrix."""
        V = square_roots(flat, spike)[..., None] * self.columns(np.arange(len(flat)))
        return V.reshape(-1, V.shape[-1]).view(float)

    def normal(self, flat: Array, spike: Array) -> Array:
        """Return Q D Qᵀ in real coordinates, for each of p matrices D.

        D has the block diag(flat) + spike spikeᵀ for each entry of x. Both are p x n, and a complex
        number stands for its two parts.
        """
        n, m = self.transpose.shape
        if n * m * m > (BLOCK if len(flat) > 2 else CACHED):  # a table would not repay its size
            return np.array([V.T @ V for V in map(self.root, flat, spike)])
        hermitian, symmetric, place = self._outer_products
        if spike.dtype.kind != "c":
            return ((flat + spike**2) @ symmetric).take(place, axis=1)
        # As a map of complex numbers, Q D Qᵀ takes y to Hy + Sȳ.
        images = np.empty((len(flat), 2, symmetric.shape[1]), complex)  # of y = 1, and of y = i
        H, S = images[:, 0], (flat.real - flat.imag + spike**2) / 2 @ symmetric
        weights = (flat.real + flat.imag + squared(spike)) / 2
        np.matmul(weights, hermitian.view(float), out=H.view(float))
        np.subtract(H, S, out=images[:, 1])
        H += S
        images[:, 1] *= 1j
        return images.reshape(len(flat), -1).view(float).take(place, axis=1, mode="wrap")

    @cached_property
    def _outer_products(self) -> tuple[Array, Array, Array]:
        """The triangles of qqᴴ and qqᵀ for each column q, and where `normal` finds each number."""
        i, j, place = triangle(self.transpose.shape[1])
        left, right = self.transpose.take(i, axis=1), self.transpose.take(j, axis=1)
        if left.dtype.kind == "c":  # each pair (i, j) becomes a 2 x 2 block
            row, column, pair = triangle(2 * len(place))
            place = (2 * place[row // 2, column // 2] + row % 2 + column % 2 * 2 * len(i))[pair]
        return right.conj() * left, left * right, place


def triangle(n: int) -> tuple[Array, Array, Array]:
    """Return the pairs i ≤ j, and the n x n array that gives each (i, j) its place among them."""
    i, j = np.triu_indices(n)
    place = np.empty((n, n), int)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, place


def square_roots(flat: Array, spike: Array) -> Array:
    """Return the c columns of each block's Cholesky factor, as real or complex numbers."""
    first = flat.real + spike.real**2 + 1e-300  # a block may be zero
    if spike.dtype.kind != "c":
        return np.sqrt(first)[None]
    second = flat.imag + spike.imag**2 * flat.real / first
    return np.stack([(first + 1j * spike.real * spike.imag) / np.sqrt(first), 1j * np.sqrt(second)])


@dataclass(frozen=True)
class Batch:
    """p problems: `b` and `radii` are p x m, `signs` is p x n. None means no such constraint."""

    Q: Operator
    b: Array
    radii: Array | None = None
    signs: Array | None = None

    def __getitem__(self, rows: Array | slice) -> "Batch":
        radii, signs = (None if part is None else part[rows] for part in (self.radii, self.signs))
        return Batch(self.Q, self.b[rows], radii, signs)

    def bound(self, y: Array) -> Array:
        """Return the lower bounds that y proves on the norm of every feasible x.

        Any y will do: divided by its largest |P(Qᴴy)ᵢ| it is feasible for the dual.
        """
        value = np.vecdot(self.b, y).real - (0 if self.radii is None else norms(self.radii * y))
        return value / np.abs(with_signs(self.Q.adjoint(y), self.signs)).max(axis=1)

    def gap(self, x: Array, y: Array) -> Array:
        """Return the relative duality gaps that y proves; infinite where x is not feasible."""
        radii = 0.0 if self.radii is None else self.radii
        miss = norms((self.b - self.Q.forward(x)) / (radii + FEASIBILITY))
        feasible = (miss <= 1 + 1e-12) & (x == with_signs(x, self.signs)).all(axis=1)
        gap = np.abs(1 - self.bound(y) / np.abs(x).sum(axis=1))
        return np.where(feasible & np.isfinite(gap), gap, np.inf)


def with_signs(x: Array, signs: Array | None) -> Array:
    """Return x with every real or imaginary part of the wrong sign set to zero."""
    if signs is None:
        return x
    parts, signs = np.ascontiguousarray(x).view(x.real.dtype), signs.view(x.real.dtype)
    return (parts - signs * np.minimum(parts * signs, 0)).view(x.dtype)


def keep(going: Array, *arrays: Array) -> Sequence[Array]:
    """Return the rows of each array whose problems are still going."""
    return arrays if going.all() else [array[going] for array in arrays]


def norms(x: Array) -> Array:
    """Return the Euclidean norm of each row."""
    return np.sqrt(np.vecdot(x, x).real)


def real_columns(columns: Array) -> Array:
    """Turn k complex vectors (rows) into the 2k real ones that multiply Re x₀, Im x₀, Re x₁, ..."""
    if columns.dtype.kind != "c":
        return columns
    pairs = np.ascontiguousarray(np.stack([columns, 1j * columns], axis=1))
    return pairs.view(float).reshape(2 * len(columns), 2 * columns.shape[1])
