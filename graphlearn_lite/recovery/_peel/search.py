"""The search for k vectors of a pool that, with a node's own vector, explain its residual.

Once the own vector and the residual are projected out, the k right vectors are linearly dependent:
a single one vanishes, and a pair is parallel, which a sort finds. For a larger k, all choices of
k - 2 vectors are projected out in turn. These functions only shortlist; the caller verifies.
"""

from collections.abc import Iterator
from functools import reduce
from math import comb

import numpy as np

from ..._checks import Array
from ...solvers.linalg import CACHED, EPS, blocks, squared
from .._stats.data import COARSEST

SHORTLIST = 24
"""The most sets that one search passes on. Each costs a fit, and the right one is near the top."""
AMPLIFIED = 1e5
"""How far a residual's error may grow in the projections, where the vectors are nearly alike."""
CROWDED = 1e-7
"""From this slack, the slope of a stranger may lie between those of the right pair."""
CELL = 32
"""Fewer vectors than this, or fewer planes, are weighed in less time than a cut would take."""


def cost(pool: int, k: int) -> int:
    """About how many numbers the search of one node must sort."""
    return comb(pool, k - 1) if k > 1 else 0


def best_single(own: Array, residual: Array, pool: Array) -> Array:
    """For each row of ``own`` and ``residual`` (c x m), the index of the best row of ``pool``."""
    basis = np.ascontiguousarray(frames(own, residual).swapaxes(0, 1)[1:])
    best, least = np.zeros(len(own), dtype=int), np.full(len(own), np.inf)
    for members, near in cells(pool, basis[1]):
        for rows in (near[part] for part in blocks(len(near), 2 * len(members), CACHED)):
            along, *others = squared(basis.take(rows, axis=1) @ pool[members].T) + EPS**2
            tangent = reduce(np.add, others) / along
            choice = tangent.argmin(axis=1)
            found = tangent[np.arange(len(rows)), choice]
            better = found < least[rows]
            least[rows[better]], best[rows[better]] = found[better], members[choice[better]]
    return best


def cells(pool: Array, normals: Array) -> Iterator[tuple[Array, Array]]:
    """Cut the pool into cells of like directions, each with the normals whose planes cross it.

    The right vector lies in its node's plane, and a plane misses most cells. That makes the search
    of a large graph far less than quadratic. The normals have length 1 at most.
    """
    pool = pool * np.sign(pool[:, :1] + (pool[:, :1] == 0)).conj()  # a direction has no sign
    pending = [(np.arange(len(pool)), np.arange(len(normals)))]
    while pending:
        members, near = pending.pop()
        if min(len(members), len(near)) < CELL or len(members) * len(near) < CACHED:
            yield members, near
            continue
        points, planes = pool.take(members, axis=0).T.copy(), normals.take(near, axis=0)
        parts = np.vstack([points.real, points.imag])
        for half in np.array_split(np.argsort(parts[np.ptp(parts, axis=1).argmax()]), 2):
            centre = (inside := points.take(half, axis=1)).mean(axis=1)
            radius = squared(inside - centre[:, None]).sum(axis=0).max() ** 0.5 + COARSEST
            pending.append((members[half], near[np.abs(planes @ centre) <= radius]))


def shortlist(own: Array, residual: Array, pool: Array, k: int, error: float) -> Array:
    """Sets of k >= 2 rows of ``pool`` (N x (k + 2)) that are dependent, but for the ``error`` in
    the residual."""
    frame = frames(own[None], residual[None])[0]
    slack = min(0.1, AMPLIFIED * error / max(abs(frame[1] @ residual), 1e-300))
    vectors = frame[2:] @ pool.T
    gaps, supports = [np.empty(0)], [np.empty((0, k), dtype=int)]
    with np.errstate(divide="ignore", invalid="ignore"):
        for chosen, plane in _planes(np.empty((1, 0), dtype=int), vectors[None]):
            gap, row, pair = _parallel_pairs(plane, slack)
            gaps.append(gap)
            supports.append(np.column_stack([chosen[row], pair + len(pool) - plane.shape[2]]))
    return np.concatenate(supports)[np.argsort(np.concatenate(gaps))[:SHORTLIST]]


def frames(own: Array, residual: Array) -> Array:
    """Orthonormal rows: along the own vector, along the rest of the residual, and the others."""
    return np.linalg.qr(np.stack([own, residual], axis=2), mode="complete")[0].conj().mT


def _planes(chosen: Array, vectors: Array) -> Iterator[tuple[Array, Array]]:
    """Project out one more vector, in every way, until two dimensions are left.

    ``vectors`` is (choices, dimensions, N). Choices ascend, so only the last vectors are kept, and
    those that a choice has passed are NaN.
    """
    _, dimensions, size = vectors.shape
    if dimensions == 2:
        yield chosen, vectors
        return
    last = chosen[:, -1] if chosen.size else np.array([-1])
    pivots, rows = np.nonzero(np.arange(size - dimensions + 1)[:, None] > last)
    for part in blocks(len(rows), size * dimensions, CACHED):
        row, pivot = rows[part], pivots[part]
        first = pivot[0] + 1 if dimensions == 3 else 0
        others = np.linalg.qr(vectors[row, :, pivot][..., None], mode="complete")[0][..., 1:]
        projected = others.conj().mT @ vectors[row, :, first:]
        if dimensions == 3:
            projected[:, 0][np.arange(first, size) <= pivot[:, None]] = np.nan
        yield from _planes(np.column_stack([chosen[row], pivot]), projected)


def _parallel_pairs(plane: Array, slack: float) -> tuple[Array, Array, Array]:
    """In each row of plane vectors, the pairs of nearly equal slope: gaps, rows and pairs."""
    slope = plane[:, 0] / plane[:, 1]
    order = np.argsort(np.where(np.isnan(slope), np.inf, slope.real), axis=1)
    slope = np.take_along_axis(slope, order, axis=1)
    scale = 1 + squared(slope)
    found = []
    # Complex slopes are sorted by real part alone, so a stranger may come between a pair.
    for offset in (1, 2) if slack > CROWDED else (1,):
        gap = squared(slope[:, offset:] - slope[:, :-offset])
        gap /= scale[:, offset:] * scale[:, :-offset]
        row, place = np.nonzero(gap < slack**2)
        pair = np.column_stack([order[row, place], order[row, place + offset]])
        found.append((gap[row, place], row, pair))
    gaps, rows, pairs = map(np.concatenate, zip(*found, strict=True))
    return gaps, rows, pairs
