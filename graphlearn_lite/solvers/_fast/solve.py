"""The fast solver: whiten the rows, guess, iterate on what is left, and certify everything."""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from ..._checks import Array
from ..linalg import EPS, blocks, truncated_svd
from ..solution import L1Solution, unsolved
from .guess import guess
from .interior import interior_point
from .polish import polish, without_dust
from .problem import FEASIBILITY, OPTIMALITY, Batch, Operator, norms, real_columns, with_signs


def solve_fast(A: Array, B: Array, gamma: Array, signs: Array | None) -> L1Solution:
    """Solve each column's problem. No column of A is within its `gamma` (p,) of zero."""
    solution = unsolved(B.shape[1], A.shape[1], A.dtype)
    U, sigma, Q = whiten(B)
    seen = A.T @ U.conj()
    unseen = norms(A.T - seen @ U.T)  # the part of each column that no x can produce
    solution.infeasible[:] = unseen > gamma + FEASIBILITY * norms(A.T)
    spare = np.sqrt(np.maximum(gamma**2 - unseen**2, 0))
    spare[spare < 1e-15 * norms(seen)] = 0  # below the rounding error of the data
    b, radii = seen / sigma, spare[:, None] / sigma
    bounds = norms(np.maximum(np.abs(b) - radii, 0)), (norms(seen) - spare) / sigma[0]  # on ‖x‖₂
    scale = np.maximum(*bounds)[:, None]
    whole, todo = Batch(Operator(Q), b / scale, radii / scale, signs), np.ones(len(b), bool)
    for careful in False, True:  # the second run is for the few columns that the first leaves open
        exact, noisy = todo & (spare == 0) & seen.any(axis=1), todo & (spare > 0)
        for rows, batch in (exact, replace(whole, radii=None)), (noisy, whole):
            if rows.any():
                x, solution.gap[rows] = solve_batch(batch[rows], careful=careful)
                solution.X[:, rows] = (scale[rows] * x).T
        todo &= solution.gap > OPTIMALITY
        if signs is not None:
            for j in np.flatnonzero(todo):
                x = signed_least_squares(A[:, j], B, signs[j])
                miss = np.linalg.norm(B @ x - A[:, j]) - gamma[j]
                solution.infeasible[j] = miss > FEASIBILITY * np.linalg.norm(A[:, j])
                if np.isinf(solution.gap[j]):
                    solution.X[:, j] = x
            todo &= ~solution.infeasible
    solution.gap[solution.infeasible] = np.inf
    solution.converged[:] = solution.gap <= OPTIMALITY
    return solution


def whiten(B: Array) -> tuple[Array, Array, Array]:
    """Return the SVD U, sigma, Q of B, without the directions that are only rounding error."""
    return truncated_svd(B, max(*B.shape, 50) * EPS)


def solve_batch(batch: Batch, *, careful: bool) -> tuple[Array, Array]:
    """Return the minimisers (p x n) and their certified gaps (p,)."""
    (p, m), n = batch.b.shape, len(batch.Q.lengths)
    x, gap = np.zeros((p, n), batch.b.dtype), np.full(p, np.inf)
    if batch.radii is None and m == n:  # Q is unitary: one solution
        x = with_signs(without_dust(batch.Q.adjoint(batch.b), 1e-12), batch.signs)
        return x, batch.gap(x, batch.Q.forward(np.sign(x)))
    if batch.radii is None and not careful:
        for part in blocks(p, m * m // 2 + 4 * n):
            x[part], y = guess(batch[part])
            gap[part] = batch[part].gap(x[part], y)
    left = np.flatnonzero(gap > OPTIMALITY)
    for rows in (left[part] for part in blocks(len(left), 4 * m * m + 64 * n)):
        x[rows], gap[rows] = polish(batch[rows], *interior_point(batch[rows], careful=careful))
    return x, gap


def signed_least_squares(a: Array, B: Array, signs: Array | None) -> Array:
    """Return an x with the given signs that minimises ‖Bx - a‖₂."""
    if signs is None:
        return np.linalg.lstsq(B, a)[0]
    columns, sign = real_columns(B.T), signs.view(float)
    up, down = sign >= 0, sign <= 0
    system = np.concatenate([columns[up], -columns[down]]).T
    weights = nnls(system, np.ascontiguousarray(a).view(float), maxiter=30 * system.shape[1])[0]
    x = np.zeros(len(sign))
    x[up] += weights[: up.sum()]
    x[down] -= weights[up.sum() :]
    return x.view(B.dtype)
