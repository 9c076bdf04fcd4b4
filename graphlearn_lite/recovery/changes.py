"""The rows at which the network changes, as when a line is switched."""

from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from .._checks import Array, measurements
from ._stats import rows
from ._stats.data import EXACT, Data
from ._stats.significance import FALSE_ALARM, variance_limit

PIECES = 8
"""A search cuts its range into so many pieces, and goes on around the best cut."""
SHORTEST = 1.5
"""A period needs so many rows for each node before other rows can be tested against it."""


def find_changes(A: Any, B: Any) -> list[int]:
    """Find the rows at which Y changes, without estimating it.

    The rows ``[a, b]`` of one network span at most n dimensions, and those of two span more. The
    series is cut where that leaves the least outside, and so is each part. Gain errors and stray
    bad readings are allowed for. A change that the noise hides is not found, nor is a network that
    lasts for a row or two, which count as bad readings.

    Parameters
    ----------
    A, B
        The measurements: m x n, with the rows in the order of time.

    Returns
    -------
    list of int
        The first row of each new network, counted from 0; empty if there is one network.

    Raises
    ------
    ValueError
        If there are no more than 2n rows, unless they fit one symmetric matrix exactly.

    Examples
    --------
    >>> B = np.random.default_rng(0).normal(size=(30, 2))
    >>> A = np.vstack([B[:12] @ [[2, -2], [-2, 3]], B[12:] @ [[0, 0], [0, 1]]])
    >>> find_changes(A, B), find_changes(A[:12], B[:12])
    ([12], [])
    """
    data = Data(*measurements(A, B))
    m, n = data.A.shape
    if m <= 2 * n and data.exact.inconsistency > EXACT:
        raise ValueError(f"find_changes needs more than {2 * n} rows for {n} nodes, but has {m}")
    return changes(data, rows.outliers(data))


def changes(data: Data, bad: Array) -> list[int]:
    """The first row of each new network, given the mask of the rows that disagree with the rest."""
    kept, n = ~bad | _in_runs(bad, np.hstack([data.A, data.B])), data.exact.n
    part = data if kept.all() else Data(data.A[kept], data.B[kept])
    if kept.sum() <= 2 * n or part.exact.inconsistency <= EXACT:
        return []
    X, shape = rows.in_noise_units(data, kept), part.noisy.shape
    cuts, found = np.flatnonzero(kept)[_cuts(X[kept], shape)].tolist(), [0]
    for cut, stop in pairwise([*cuts, len(X)]):
        start = found[-1]
        found += [start + t for t in _placed(X[start:stop], kept[start:stop], cut - start, shape)]
    return found[1:]


def _in_runs(bad: Array, X: Array) -> Array:
    """The bad rows that follow each other for longer than chance allows: perhaps a brief network.

    Not so if a meter is stuck there, which repeats a reading that otherwise moves.
    """
    same = np.roll(X, 1, axis=0) == X
    bad = bad & ~same[:, same[~bad].mean(axis=0) < 0.5].any(axis=1)
    run = np.cumsum(~bad)
    length = np.bincount(run, bad)[run]
    others = (bad.sum() - length + 1) / (len(bad) - length + 2)
    return bad & (length > 1) & (others ** (length - 1) < FALSE_ALARM / (bad.sum() - length + 1))


def _cuts(X: Array, shape: float) -> list[int]:
    """Cut where the misfit falls most, and again in each part, while it falls beyond the noise."""
    m, n = len(X), X.shape[1] // 2
    misfit = cache(lambda start, stop: rows.misfit(X[start:stop]))
    blocks = np.linspace(0, m, min(2 * PIECES, m // n), dtype=int)
    noise = np.quantile([rows.level(misfit(*block)) for block in pairwise(blocks)], 0.4)
    limit = rows.UNSTEADY * noise * n * n / 2 * variance_limit(FALSE_ALARM / m, shape, n * n / 2)

    def excess(*ends: int) -> float:
        return sum(misfit(*part) @ [1, -noise] for part in pairwise(ends))

    def split(start: int, stop: int) -> list[int]:
        cut, low, high = start + 1, start + 1, stop - 1
        if stop - start <= SHORTEST * n or excess(start, stop) < limit:
            return []
        while low < high:
            step = -((low - high) // PIECES)
            cut = min([*range(low, high, step), high], key=lambda t: excess(start, t, stop))
            low, high = max(low, cut - step + 1), min(high, cut + step - 1)
        if excess(start, stop) - excess(start, cut, stop) < limit:
            return []
        return [*split(start, cut), cut, *split(cut, stop)]

    return split(0, m)


def _placed(X: Array, kept: Array, cut: int, shape: float) -> list[int]:
    """Let each row vote for the side that it is nearer to, which places a cut among bad rows or
    next to a brief network. Drop the cut unless the longer side rejects the rows just beyond it."""
    n, t, votes, rejected = X.shape[1] // 2, np.arange(len(X)), np.zeros(len(X)), []
    for sign, side in sorted([(1, t < cut), (-1, t >= cut)], key=lambda pair: pair[1].sum()):
        if (spare := (kept & side).sum() - SHORTEST * n) > 0:
            good = kept & side & (np.abs(t + 0.5 - cut) > min(spare / 2, PIECES))  # it may be off
            far = rows.distances(X, good, shape)
            usual, other = np.median(far[good]), np.median(far[~side])
            far /= min(1, max(rows.UNSTEADY * usual, (usual * other) ** 0.5, 0.1))
            votes -= sign * np.clip(np.log(far), -1, 1)
            rejected = [(sign, far > 1, (1 + (far[side] > 1).sum()) / (2 + side.sum()))]
    cut = 1 + int(np.argmax((np.cumsum(votes) - np.abs(t + 1 - cut) / len(X))[:-1]))
    for sign, mask, share in rejected:
        beyond = (mask[cut:] if sign > 0 else mask[:cut][::-1])[: n + PIECES]
        chance = special.bdtrc(beyond.sum() - 1, len(beyond), share)
        if beyond.mean() > 0.5 and chance < FALSE_ALARM / len(X):
            return [cut]
    return []
