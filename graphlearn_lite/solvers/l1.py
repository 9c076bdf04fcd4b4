"""The public face of the column-wise solver: check the arguments, and hand out the work."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, choice, integer, matrix, number
from ._fast.problem import norms
from ._fast.solve import solve_fast
from .linalg import one_thread
from .reference import solve_reference
from .solution import L1Solution, unsolved

SOLVERS = {"fast": solve_fast, "cvxpy": solve_reference}


def solve_l1(
    A: ArrayLike,
    B: ArrayLike,
    *,
    gamma: float = 0.0,
    signs: ArrayLike | None = None,
    allowed: ArrayLike | None = None,
    solver: str = "fast",
) -> L1Solution:
    """For each column a of A, minimise ``‖x‖₁ = Σ|xᵢ|`` subject to ``‖Bx - a‖₂ ≤ gamma``.

    Parameters
    ----------
    A, B
        m x p and m x n, real or complex. B may have any rank and any number of rows.
    gamma
        The residual that each column may leave. Zero asks for an exact fit.
    signs
        n x p. Its real and imaginary parts are +1 where that part of X must be at least zero, -1
        where it must be at most zero, and 0 where it is free. See :func:`admittance_signs`.
    allowed
        n x p, and false where X must be zero.
    solver
        "fast", or "cvxpy" for the reference that it is tested against.

    Returns
    -------
    L1Solution
        The n x p minimisers ``X``, and how the solve of each column went.

    Examples
    --------
    >>> B = np.random.default_rng(0).normal(size=(10, 30))
    >>> solution = solve_l1(B[:, [4]] - 2 * B[:, [17]], B)
    >>> np.flatnonzero(solution.X), solution.X[[4, 17], 0], solution.converged
    (array([ 4, 17]), array([ 1., -2.]), array([ True]))
    """
    A, B = matrix(A, "A"), matrix(B, "B")
    if len(A) != len(B):
        raise ValueError(f"A and B must have the same number of rows, not {len(A)} and {len(B)}")
    dtype, shape = np.result_type(A, B), (B.shape[1], A.shape[1])
    gamma = number(gamma, "gamma", 0)
    solve = SOLVERS[choice(solver, "solver", SOLVERS)]
    wanted = _checked_signs(signs, shape, dtype)
    mask = checked_mask(allowed, shape)

    A_unit, B_unit = unit(A, axis=0), unit(B)
    A, B, radius = (A / A_unit).astype(dtype), (B / B_unit).astype(dtype), gamma / A_unit
    solution = unsolved(*shape, dtype)
    zero = norms(A.T) <= radius
    solution.converged[zero], solution.gap[zero] = True, 0
    # A breakdown shows as NaN in one problem of a batch, and the certificate rejects it.
    with one_thread(), np.errstate(all="ignore"):
        for entries, columns in _groups(mask, np.flatnonzero(~zero)):
            if not B[:, entries].any():
                solution.infeasible[columns] = True
                continue
            part_signs = None if wanted is None else wanted.T[np.ix_(columns, entries)]
            part = solve(A[:, columns], B[:, entries], radius[columns], part_signs)
            solution.X[np.ix_(entries, columns)] = part.X * (A_unit[columns] / B_unit)
            solution.converged[columns] = part.converged
            solution.infeasible[columns] = part.infeasible
            solution.gap[columns] = part.gap
    return checked_range(solution)


def admittance_signs(n: int) -> Array:
    """Return the signs of a typical n-bus admittance matrix, for `solve_l1`.

    Off the diagonal Re Y ≤ 0 and Im Y ≥ 0. On it Re Y ≥ 0, and Im Y is free. Real data obey the
    real parts alone, which are the signs of a Laplacian.

    Parameters
    ----------
    n
        The number of buses.

    Returns
    -------
    ndarray
        n x n and complex, with real and imaginary parts of -1, 0 and 1.

    Examples
    --------
    >>> admittance_signs(2)
    array([[ 1.+0.j, -1.+1.j],
           [-1.+1.j,  1.+0.j]])
    """
    return np.where(np.eye(integer(n, "n", 1), dtype=bool), 1 + 0j, -1 + 1j)


def _shaped(value: Any, name: str, shape: tuple[int, int]) -> Array:
    if (M := matrix(value, name)).shape != shape:
        raise ValueError(f"{name} must have the shape of X, {shape}, not {M.shape}")
    return M


def _checked_signs(signs: Any, shape: tuple[int, int], dtype: np.dtype) -> Array | None:
    if signs is None:
        return None
    signs = _shaped(signs, "signs", shape)
    if (signs.view(float) != np.sign(signs.view(float))).any():
        raise ValueError("the real and imaginary parts of signs must be -1, 0 or 1")
    signs = signs.astype(dtype) if dtype.kind == "c" else signs.real
    return signs if signs.any() else None


def checked_mask(allowed: Any, shape: tuple[int, int]) -> Array:
    """Return `allowed` as a dense boolean array; None allows everything."""
    mask = np.ones(shape) if allowed is None else _shaped(allowed, "allowed", shape)
    if ((mask != 0) & (mask != 1)).any():
        raise ValueError("allowed must hold only True and False")
    return mask != 0


def checked_range(solution: L1Solution) -> L1Solution:
    """Refuse an answer that overflowed on its way back to the caller's units."""
    if not np.isfinite(solution.X).all():
        raise ValueError("A is too large beside B: the solution overflows; rescale them")
    return solution


def unit(M: Array, axis: int | None = None) -> Array:
    """Return a power of two near the largest entry: dividing by it rounds nothing."""
    return np.ldexp(1.0, np.frexp(np.abs(M).max(axis=axis))[1].clip(-1000, 1000))


def _groups(mask: Array, columns: Array) -> Iterator[tuple[Array, Array]]:
    """Yield (entries, columns) for each set of columns that allow the same entries."""
    groups: dict[bytes, list[int]] = {}
    for j in columns:
        groups.setdefault(mask[:, j].tobytes(), []).append(j)
    for members in groups.values():
        yield np.flatnonzero(mask[:, members[0]]), np.array(members)
