"""A batch of ℓ1 problems in standard form, and the certificate that judges every answer.

With Q well conditioned and e a vector of radii, each problem and its dual are

    minimise ‖x‖₁             subject to  Qx + e∘u = b,  ‖u‖₂ ≤ 1,  x has the given signs
    maximise ⟨b, y⟩ - ‖e∘y‖₂   subject to  |P(Qᴴy)ᵢ| ≤ 1 for every i

where P sets to zero the real and imaginary parts of the wrong sign. Inside the solver a batch
holds one problem a *row*, scaled so that x has a norm of order one.
"""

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
        """Return Qx for each row x."""
        return x @ self.transpose

    def adjoint(self, y: Array) -> Array:
        """Return Qᴴy for each row y."""
        return y @ self.conjugate

    def columns(self, index: Array) -> Array:
        """Return the chosen columns of Q, along a new last axis."""
        return self.transpose[index]

    def normal(self, flat: Array, spike: Array) -> Array:
        """Return Q D Qᵀ in real coordinates, for each of p matrices D.

        D has the block diag(flat) + spike spikeᵀ for each entry of x. Both are p x n, and a complex
        number stands for its two parts.
        """
        (n, m), size = self.transpose.shape, self.transpose.view(float).shape[1]
        if n * m * m > BLOCK or (len(flat) < 3 and n * m * m > CACHED):  # no table, or not worth it
            roots = square_roots(flat, spike).swapaxes(0, 1)[..., None]
            tall = (np.multiply(root, self.transpose, order="C").view(float) for root in roots)
            return np.array([(V := part.reshape(-1, size)).T @ V for part in tall])
        hermitian, symmetric, place = self._outer_products
        if size == m:
            return ((flat + spike**2) @ symmetric).take(place, axis=1)
        # As a map of complex numbers, Q D Qᵀ takes y to Hy + Sȳ.
        H = ((flat.real + flat.imag + squared(spike)) / 2 @ hermitian.view(float)).view(complex)
        S = (flat.real - flat.imag + spike**2) / 2 @ symmetric
        return np.concatenate([H + S, 1j * (H - S)], axis=1).view(float).take(place, axis=1)

    @cached_property
    def _outer_products(self) -> tuple[Array, Array, Array]:
        """The triangles of qqᴴ and qqᵀ for each column q, and where `normal` finds each number."""
        i, j, place = triangle(self.transpose.shape[1])
        left, right = self.transpose.take(i, axis=1), self.transpose.take(j, axis=1)
        if left.dtype.kind == "c":  # each pair (i, j) becomes a 2 x 2 block
            within = np.array([[0, 2 * len(i)], [1, 2 * len(i) + 1]])
            upper = np.triu(
                (2 * place[:, None, :, None] + within[:, None]).reshape(2 * len(place), -1)
            )
            place = upper + np.triu(upper, 1).T
        return left * right.conj(), left * right, place


def triangle(n: int) -> tuple[Array, Array, Array]:
    """Return the pairs i ≤ j, and the n x n array that gives each (i, j) its place among them."""
    i, j = np.triu_indices(n)
    place = np.empty((n, n), int)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, place


def square_roots(flat: Array, spike: Array) -> Array:
    """Return the c columns of each block's Cholesky factor, as real or complex numbers."""
    first = flat.real + spike.real**2 + 1e-300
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
    parts = np.ascontiguousarray(x).view(float)
    return np.where(parts * signs.view(float) < 0, 0.0, parts).view(x.dtype)


def norms(x: Array) -> Array:
    """Return the Euclidean norm of each row."""
    return np.sqrt(np.vecdot(x, x).real)


def real_columns(columns: Array) -> Array:
    """Turn k complex vectors (rows) into the 2k real ones that multiply Re x₀, Im x₀, Re x₁, ..."""
    if columns.dtype.kind != "c":
        return columns
    pairs = np.ascontiguousarray(np.stack([columns, 1j * columns], axis=1))
    return pairs.view(float).reshape(2 * len(columns), 2 * columns.shape[1])
