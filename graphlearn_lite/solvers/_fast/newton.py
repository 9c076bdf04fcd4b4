"""The equations of the central path, and Newton's method on them.

At a minimiser each entry of x points along its entry of Qᴴy, so we write x = t∘w with t > 0.
For a given mu, which falls to zero, the equations are

    Qx + e∘u = b                                     the measurements
    w = Qᴴy + g,    (1 - |w|²)/2 = s,  t s = mu      for each entry
    x g = mu                                         for each part with a sign; else g = 0
    eta u = e∘y,    (1 - ‖u‖²)/2 = r,  eta r = mu    for the noise

with the weights below on mu. Eliminating all but dy from a Newton step leaves
(Q D Qᵀ + E) dy = rest, one small real matrix for each problem.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ..._checks import Array
from .problem import Batch

# The one ball bends in every direction, so it needs more room than an entry; a sign needs less.
BALL_WEIGHT_PER_ENTRY = 0.07
SIGN_WEIGHT = 0.2
LEAST_PIVOT = 1e-12  # beside the largest diagonal entry; a smaller one is mostly rounding error


class Point(NamedTuple):
    """The unknowns, one problem a row. Those of an absent constraint have no columns."""

    t: Array  # (p, n): the length of each entry of x
    y: Array  # (p, m): the dual vector
    w: Array  # (p, n): the direction of each entry of x
    s: Array  # (p, n): how far w is from the unit circle
    g: Array  # (p, n): the push that keeps the signs of w
    u: Array  # (p, m): the noise, in units of the radii e
    eta: Array  # (p, 1): the price of the noise
    r: Array  # (p, 1): how far u is from the unit sphere


class Newton:
    """The equations' derivative at the point `at`, factored.

    With `careful`, each step is solved twice, and QR replaces a Cholesky that is short of digits.
    """

    def __init__(self, batch: Batch, at: Point, *, careful: bool) -> None:
        self.batch, self.at, self.careful = batch, at, careful
        # Each entry's block of D is diag(flat) + give lean leanᵀ.
        free: Array | complex = 1 + 1j if at.w.dtype.kind == "c" else 1
        self.lean, slack = at.w, at.s
        if batch.signs is not None:
            w, g, unsigned = at.w.view(float), at.g.view(float), batch.signs.view(float) == 0
            self.inverse = 1 / np.where(unsigned, np.inf, w + g)
            self.held = (g * self.inverse).view(at.w.dtype)  # near 1 where a sign binds, else 0
            free = (w * self.inverse + unsigned).view(at.w.dtype)  # 1 - held, without cancellation
            self.lean, slack = times(free, at.w), slack + dot(times(self.held, at.w), at.w)
        self.flat, self.give = at.t * free, at.t / slack
        spike = np.sqrt(self.give) * self.lean
        matrices, diagonal = batch.Q.normal(self.flat, spike), np.zeros(at.y.shape)
        if batch.radii is not None:  # E = e (I - bend u uᵀ) e / eta
            self.bend, diagonal = 1 / (at.r + inner(at.u, at.u)), batch.radii**2 / at.eta
            arms = (np.sqrt(self.bend * diagonal) * at.u).view(float)
            matrices -= arms[:, :, None] * arms[:, None]
        self.factors, pivots = cholesky(matrices, diagonal)
        for j in np.flatnonzero(pivots <= careful * LEAST_PIVOT):  # QR loses half as many digits
            V = batch.Q.root(self.flat[j], spike[j])
            if batch.radii is not None:
                u, bend = at.u[j].view(float), self.bend[j]
                root = np.eye(len(u)) - bend / (1 + np.sqrt(bend * at.r[j])) * np.outer(u, u)
                V = np.vstack([V, (root.view(at.u.dtype) * np.sqrt(diagonal[j])).view(float)])
            self.factors[j][:] = np.transpose(np.linalg.qr(V, mode="r"))

    def step(self, start: Point, mu: Array | float) -> Point:
        """Return where a full step from `start` leads, if it aims at `mu` (p, 1).

        The derivative is still that of `at`. So a second step makes up for the curvature that the
        first ignored, and for its rounding errors.
        """
        batch, at, (t, y, w, s, g, u, eta, r) = self.batch, self.at, start
        # First move as if y stood still.
        x, room = t * w, (1 - dot(w, w)) / 2
        dt = (mu - t * s) / at.t - (room - s)
        if batch.signs is not None:
            push = ((SIGN_WEIGHT * mu - times(x, g).view(float)) * self.inverse).view(w.dtype)
            x, dg = x + push, push * (1 / at.t)
            dt += dot(at.w, dg)
        if batch.radii is not None:
            ball_room = (1 - inner(u, u)) / 2
            deta = (ball_weight(batch) * mu - eta * r - at.eta * (ball_room - r)) / at.r
            pull = batch.radii * y - eta * u - deta * at.u
        # Then find the dy that meets the measurements, and let everything follow it.
        dt, dw = self.give * dt, np.zeros((), w.dtype)
        for left in reversed(range(1 + self.careful)):
            rest = batch.b - batch.Q.forward(x + dt * self.lean)
            if batch.radii is not None:
                rest -= batch.radii * (u + self._yield(pull))
            dy = solve_each(self.factors, rest)
            dz = batch.Q.adjoint(dy)
            y, dw, dt = y + dy, dw + dz, dt + self.give * dot(self.lean, dz)
            if batch.radii is not None:
                pull += batch.radii * dy
            if left:
                x += times(self.flat, dz)
        if batch.signs is not None:
            dg -= times(self.held, dw + dt / at.t * at.w)
            g, dw = g + dg, dw + dg
        if batch.radii is not None:
            along = self.bend * inner(at.u, pull)
            u, eta, r = u + self._yield(pull), eta + deta + along, ball_room - along * at.r / at.eta
        return Point(t + dt, y, w + dw, room - dot(at.w, dw), g, u, eta, r)

    def _yield(self, pull: Array) -> Array:
        """Return how far a pull moves u."""
        return (pull - self.bend * inner(self.at.u, pull) * self.at.u) * (1 / self.at.eta)


def cholesky(matrices: Array, diagonal: Array) -> tuple[list[Array], Array]:
    """Add a diagonal (p x m) to each matrix and factor it, in place.

    Returns the lower factors, and the least pivot of each beside its largest entry; 0 on failure.
    """
    entries, factors = np.einsum("pii->pi", matrices), list(matrices.mT)
    entries += diagonal.repeat(entries.size // diagonal.size, axis=1)
    entries *= 1 + 2e-15 * np.sqrt(entries.shape[1])  # rounding must not break the factorisation
    largest = entries.max(axis=1)
    factored = [dpotrf(M, 1, 0, 1)[1] == 0 for M in factors]
    return factors, entries.min(axis=1) ** 2 / largest * factored


def solve_each(factors: list[Array], right: Array) -> Array:
    """Solve each problem's factored system for its row of `right`."""
    solution = right.copy()
    for L, row in zip(factors, solution.view(float), strict=True):
        dpotrs(L, row, 1, 1)  # lower, in place
    return solution


def ball_weight(batch: Batch) -> float:
    """Return the noise's weight on mu."""
    return 1 + BALL_WEIGHT_PER_ENTRY * len(batch.Q.lengths)


def dot(a: Array, b: Array) -> Array:
    """Return Re(āb), entry by entry."""
    return (a.conj() * b).real


def inner(a: Array, b: Array) -> Array:
    """Return the real inner product of each pair of rows, as a column."""
    return np.vecdot(a, b).real[:, None]


def times(a: Array, b: Array) -> Array:
    """Multiply real part by real part, and imaginary by imaginary."""
    return (a.view(float) * b.view(float)).view(a.dtype)
