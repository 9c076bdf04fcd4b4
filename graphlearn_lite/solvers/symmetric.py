"""Basis pursuit on a whole symmetric matrix: one large problem, whose structure keeps it cheap."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .._checks import Array, choice, measurements
from ._fast.polish import without_dust
from ._fast.problem import FEASIBILITY, OPTIMALITY, Batch, Operator, square_roots, triangle
from ._fast.solve import solve_batch, whiten
from .l1 import SOLVERS, checked_mask, checked_range, solve_l1, unit
from .linalg import one_thread, squared
from .solution import L1Solution


def solve_symmetric_l1(
    A: ArrayLike, B: ArrayLike, *, allowed: ArrayLike | None = None, solver: str = "fast"
) -> L1Solution:
    """Minimise ``Σᵢⱼ|Xᵢⱼ|`` subject to BX = A and X = Xᵀ (symmetric, not Hermitian).

    Parameters
    ----------
    A, B
        m x n, real or complex.
    allowed
        n x n, and false where X must be zero.
    solver
        "fast", or "cvxpy" for the reference that it is tested against.

    Returns
    -------
    L1Solution
        The columns stand or fall together, so ``converged``, ``infeasible`` and ``gap`` each repeat
        one value n times. If no symmetric matrix fits, X is a least-squares one.

    Examples
    --------
    A star's hub has 12 non-zeros, more than there are measurements. Symmetry finds them.

    >>> Y = np.eye(12)
    >>> Y[0, 1:] = Y[1:, 0] = -1
    >>> B = np.random.default_rng(0).normal(size=(9, 12))
    >>> np.allclose(solve_symmetric_l1(B @ Y, B).X, Y)
    True
    >>> np.allclose(solve_l1(B @ Y, B).X, Y)
    False
    """
    A, B = measurements(A, B)
    n, solver = B.shape[1], choice(solver, "solver", SOLVERS)
    mask = checked_mask(allowed, (n, n))
    mask &= mask.T
    if solver == "fast" and mask.all() and A.any() and B.any():
        with one_thread(), np.errstate(all="ignore"):
            X, infeasible, gap = _solve(A / unit(A), B / unit(B))
            X, converged = X * (unit(A) / unit(B)), gap <= OPTIMALITY
    else:  # write the equations out, for the entries that are allowed
        equations = _Symmetric(B, np.ones(B.T.shape, bool))
        usable = mask[equations.i, equations.j]
        chosen = np.flatnonzero(usable) if usable.any() else np.arange(1)
        system = equations.columns(chosen).T * usable[chosen]
        flat = solve_l1(A.T.reshape(-1, 1), system, solver=solver)
        x = np.zeros(len(usable), A.dtype)
        x[chosen] = flat.X[:, 0]
        X = equations.matrix(x)
        converged, infeasible, gap = flat.converged[0], flat.infeasible[0], flat.gap[0]
    return checked_range(L1Solution(X, *(np.full(n, v) for v in (converged, infeasible, gap))))


def _solve(A: Array, B: Array) -> tuple[Array, bool, float]:
    """Return X, whether the data are infeasible, and the gap."""
    U, sigma, Q = whiten(B)
    b = U.conj().T @ A / sigma[:, None]
    block = b @ Q.T  # this is Q X Qᵀ, so it must be symmetric: make it so, by least squares
    weight = sigma[:, None] ** 2 / np.add.outer(sigma**2, sigma**2)
    b += ((1 - weight) * (block.T - block)) @ Q.conj()
    infeasible = bool(np.linalg.norm(U * sigma @ b - A) > FEASIBILITY * np.linalg.norm(A))
    (m, n), scale = Q.shape, np.linalg.norm(b)
    if m == n or scale == 0:  # there is nothing to choose
        X = Q.conj().T @ b
        X, gap = without_dust((X + X.T).reshape(1, -1) / 2, 1e-12).reshape(n, n), 0.0
    else:
        # That symmetry makes m(m-1)/2 equations redundant. With Q triangular on m of its columns,
        # they are the ones under the triangle.
        rotation, _, pivots = scipy.linalg.qr(Q, mode="economic", pivoting=True)
        keep = np.ones((n, m), bool)
        keep[pivots[:m]] = np.tri(m, dtype=bool)
        equations = _Symmetric(rotation.conj().T @ Q, keep)
        batch = Batch(equations, (b.T @ rotation.conj())[keep][None] / scale)
        x, gaps = solve_batch(batch, careful=False)
        if gaps[0] > OPTIMALITY:
            x, gaps = solve_batch(batch, careful=True)
        X, gap = scale * equations.matrix(x[0]), gaps[0]
    return X, infeasible, np.inf if infeasible else gap


class _Symmetric(Operator):
    """The map x -> (QX)ᵀ[keep], where x holds each Xᵢᵢ, and 2Xᵢⱼ for each i < j."""

    def __init__(self, Q: Array, keep: Array) -> None:
        n = Q.shape[1]
        self.rows, self.keep = np.ascontiguousarray(Q.T), keep
        self.i, self.j, self.place = triangle(n)
        self.share = (1 + np.eye(n)) / 2
        self.lengths = self._fold(keep @ squared(Q) * self.share)

    def matrix(self, x: Array) -> Array:
        """Return the symmetric matrix that x stands for."""
        return x[..., self.place] * self.share

    def _fold(self, M: Array) -> Array:
        """Apply the adjoint of `matrix`."""
        return np.ascontiguousarray((M + M.mT)[..., self.i, self.j] / 2)

    def forward(self, x: Array) -> Array:
        return np.ascontiguousarray((self.matrix(x) @ self.rows)[:, self.keep])

    def adjoint(self, y: Array) -> Array:
        full = np.zeros((len(y), *self.keep.shape), y.dtype)
        full[:, self.keep] = y
        return self._fold(full @ self.rows.conj().T)

    def columns(self, index: Array) -> Array:
        full = np.zeros((len(index), *self.keep.shape), self.rows.dtype)
        each, i, j = np.arange(len(index)), self.i[index], self.j[index]
        full[each, i] = self.rows[j] / 2
        full[each, j] += self.rows[i] / 2
        return full.reshape(len(index), self.keep.size).compress(self.keep.ravel(), axis=1)

    def normal(self, flat: Array, spike: Array) -> Array:
        """Build the one problem's matrix block by block: Xᵢⱼ touches only columns i and j."""
        roots = self.matrix(square_roots(flat, spike)[:, 0]).transpose(1, 2, 0)
        # V[i, j] is what Xᵢⱼ adds to the equations of column i.
        V = np.multiply(roots[..., None], self.rows[:, None], order="C").view(float)
        n, _, parts, size = V.shape
        M = np.empty((n, size, n, size))
        np.matmul(V.mT, V.transpose(1, 0, 2, 3), out=M.transpose(0, 2, 1, 3))
        own = V.reshape(n, -1, size)
        M[np.arange(n), :, np.arange(n)] = own.mT @ own
        keep = np.flatnonzero(self.keep.repeat(parts, axis=1))
        return M.reshape(n * size, -1).take(keep, axis=0).take(keep, axis=1)[None]
