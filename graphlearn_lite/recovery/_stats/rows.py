"""Whether rows belong to one network, asked without a graph. A row is ``[a, b]``: 2n channels.

One network leaves two marks on its rows. They span at most n dimensions, since ``a = b Y``. And
any two of them are *reciprocal*, ``a_s . b_t = b_s . a_t``, since Y is symmetric. Gain errors spare
the first mark, and keep the second if each node's term is multiplied by a factor of its own.
"""

import numpy as np
from scipy import linalg

from ..._checks import Array
from .data import EXACT, Data
from .noise import from_data
from .significance import FALSE_ALARM, variance_limit

UNSTEADY = 3
"""A meter's error grows with its reading, so a row may have this many times the usual variance."""
SUSPECT = 0.002
"""The chance that a good row is suspected. It can be high, since each suspect gets a fair test."""
MOST_DIRECTIONS = 40
"""Reciprocity is tested among so many of the strongest directions, which bounds its cost."""
QUIETEST = EXACT**0.5
"""In noise units, a variance below this is floating-point error."""


def in_noise_units(data: Data, good: Array) -> Array:
    """``[A, B]``, each divided by its noise level in the quietest stretch of the good rows. Over a
    longer time, a change of the network could pass for noise."""
    parts = np.array_split(np.flatnonzero(good), np.clip(good.sum() // (3 * data.exact.n), 1, 8))
    found = (from_data(Data(data.A[part], data.B[part]).noisy) for part in parts)
    pairs = zip((data.A, data.B), min(found, key=lambda noise: noise.A).columns, strict=True)
    X = np.hstack([M / (max(v.mean() ** 0.5, EXACT * np.abs(M).mean()) or 1) for M, v in pairs])
    return X if X.imag.any() else X.real


def marks(X: Array) -> tuple[float, Array]:
    """The energy outside n dimensions; and for each pair of directions, each node's term of
    ``a_s . b_t - b_s . a_t``, scaled so that their sum has the variance of the noise."""
    n = X.shape[1] // 2
    _, s, Vh = np.linalg.svd(np.linalg.qr(X, mode="r"), full_matrices=False)
    a, b = np.hsplit(s[:, None] * Vh, 2)
    u, v = np.triu_indices(min(_strong(s, X), MOST_DIRECTIONS), 1)
    return s[n:] @ s[n:], (a[u] * b[v] - b[u] * a[v]) / np.hypot(s[u], s[v] + EXACT)[:, None]


def _strong(s: Array, X: Array) -> int:
    """How many of the singular values of X exceed all that noise reaches; at most n. Each node
    without injection makes that one fewer."""
    noise = UNSTEADY * np.sqrt(X.shape).sum() ** 2
    return min(np.sum(s**2 > noise), X.shape[1] // 2)


def best_factors(terms: Array) -> Array:
    """The factor for each node that brings the sums of the terms nearest to 0.

    Their mean is 1, weighted by the size of the terms: a node without injection has no say.
    """
    total, size = terms.sum(axis=1), np.linalg.norm(terms, axis=0) ** 2
    moves = terms - np.outer(total, size / (size.sum() or 1))
    change = linalg.lstsq(moves, -total, lapack_driver="gelsy", cond=EXACT)[0]
    return 1 + change - change @ size / (size.sum() or 1)


def misfit(X: Array) -> Array:
    """How far these rows are from any one network, even one whose meters have gain errors: a sum
    of squares that would be noise, and its degrees of freedom."""
    (outside, terms), n = marks(X), X.shape[1] // 2
    freedom = max(len(X) - n, 0) * n + max(len(terms) - n + 1, 0)
    return np.array([outside + np.linalg.norm(terms @ best_factors(terms)) ** 2, freedom])


def level(squares: Array) -> float:
    """The mean square of a misfit. In noise units it is near 1, unless the data are exact."""
    return max(squares[0] / max(squares[1], 1), QUIETEST)


def outliers(data: Data) -> Array:
    """The mask of the rows that disagree with the network of the others."""
    none = np.zeros(len(data.A), dtype=bool)
    if len(data.A) <= data.exact.n + 2 or data.exact.inconsistency <= EXACT:
        return none
    if (good := _core(np.hstack([data.A, data.B]), shape := data.noisy.shape)).all():
        return none
    X = in_noise_units(data, good)
    for _ in range(2):
        good = distances(X, good, shape) <= 1
    # A load that is seldom on also leaves the others' span, but one network explains it.
    added = misfit(X) - (rest := misfit(X[good]))
    limit = UNSTEADY * variance_limit(FALSE_ALARM / len(X), shape, added[1], rest[1])
    return ~good if level(added) > limit * level(rest) else none


def predict(X: Array) -> tuple[Array, Array]:
    """Predict each channel from the others. Return each squared miss, as a multiple of its
    channel's mean, and each row's leverage."""
    X = X / (np.linalg.norm(X, axis=0) + EXACT * np.abs(X).max())
    inverse = np.linalg.inv(np.linalg.qr(np.vstack([X, EXACT * np.eye(X.shape[1])]), mode="r"))
    white = X @ inverse
    missed = np.abs(white @ inverse.conj().T / np.linalg.norm(inverse, axis=1)) ** 2
    return len(X) * missed, np.linalg.norm(white, axis=1) ** 2


def _core(X: Array, shape: float) -> Array:
    """Rows above suspicion. Drop the rows that a prediction misses, or that bend it, and repeat:
    one channel has few bad readings even if most rows have one."""
    good, width = np.ones(len(X), dtype=bool), X.shape[1]
    while True:
        missed, leverage = predict(X[good])
        bending = leverage > (1 + leverage.mean()) / 2
        calm = missed.max() < variance_limit(FALSE_ALARM / X.size, shape, 1)
        if good.all() and calm and not bending.any():  # clean data pay for one round only
            return good
        suspect = bending | (missed.max(axis=1) > variance_limit(SUSPECT / width, shape, 1))
        if (~suspect).sum() <= leverage.sum() + 1:
            suspect = leverage > 1 - QUIETEST  # only the rows that have a direction to themselves
        if not suspect.any() or (~suspect).sum() <= width / 2:
            return good
        good[good] = ~suspect


def distances(X: Array, good: Array, shape: float) -> Array:
    """How far each row's worst channel lies from the good rows' strong directions, squared, as a
    share of the most that noise explains."""
    _, s, Vh = np.linalg.svd(np.linalg.qr(X[good], mode="r"))
    rank, along = _strong(s, X[good]), X @ Vh.conj().T
    leverage = np.linalg.norm(along[:, :rank] / s[:rank], axis=1) ** 2
    missed, freedom = np.abs(along[:, rank:] @ Vh[rank:]) ** 2, max(good.sum() - rank, 1)
    usual = np.median(missed[good], axis=0) / variance_limit(0.5, shape, 1)
    usual = usual * good.sum() / freedom + QUIETEST
    limit = UNSTEADY * variance_limit(FALSE_ALARM / X.size, shape, 1, freedom)
    return (missed / usual).max(axis=1) / (limit * (1 + leverage)) + QUIETEST
