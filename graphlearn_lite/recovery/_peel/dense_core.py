"""The dense core that peeling's own search leaves: l1 proposes supports, and peeling checks them.

Every column that one of the paper's methods would get right is proposed here too, from a smaller
system. A proposal need only hold the true neighbours among its m - 2 largest entries.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import orth

from ... import solvers
from ..._checks import Array
from .._stats.data import EXACT
from .peeler import Peeler

LARGEST_BY_COLUMN = 1500
LARGEST_REWEIGHTED = 500
"""The most nodes in a core on which each kind of l1 problem is solved."""
MOST_EQUATIONS = 500
"""The exact symmetric problem costs the cube of its real equations, so it is for small cores."""
FEW_ROWS = 5
"""With no more rows, peeling's own search tries every support. A core that it leaves is too dense
for l1, unless it has only a few nodes for each row."""


class Core:
    """The helper of :meth:`Peeler.run`, and the best guess that it leaves."""

    def __init__(self) -> None:
        self.used: dict[str, None] = {}
        """The methods that settled a column, in order."""
        self._guess: tuple[Array, Array] | None = None

    def help(self, peeler: Peeler) -> bool:
        """Offer one proposal after another, and say whether any settled a column."""
        nodes = np.flatnonzero(peeler.open)
        if len(nodes) > LARGEST_BY_COLUMN:
            return False
        return any(self._offer(peeler, nodes, *found) for found in self._proposals(peeler, nodes))

    def _proposals(self, peeler: Peeler, nodes: Array) -> Iterator[tuple[str, list[Array]]]:
        """Each method's name and its rankings of the entries, the cheapest first."""
        data, scale = peeler.data, peeler.data.scale[nodes]
        A, B = peeler.residual[nodes, :, 0].T / scale, data.B[nodes].T * scale
        allowed = None if data.candidates is None else data.candidates[nodes][:, nodes].toarray()
        few = data.rank <= FEW_ROWS
        within_reach = not few or len(nodes) <= 3 * data.rank
        if within_reach and len(nodes) <= LARGEST_REWEIGHTED:  # this goes further than plain l1
            yield from (("reweighted l1", [np.abs(X)]) for X in reweighted_l1(A, B, allowed))
        if not few or peeler.spent > peeler.patience:
            for signs in None, solvers.admittance_signs(len(nodes)):  # wrong signs fail the check
                X = solvers.solve_l1(A, B, signs=signs, allowed=allowed).X
                if signs is None:
                    self._guess = nodes, (X + X.T) / 2
                yield "columnwise", [np.abs(X), np.abs(X) + np.abs(X.T)]
        if within_reach and B.size * (1 + data.is_complex) <= MOST_EQUATIONS:
            self._guess = nodes, solvers.solve_symmetric_l1(A, B, allowed=allowed).X
            yield "basis_pursuit", [np.abs(self._guess[1])]

    def guess(self, peeler: Peeler) -> sparse.csr_array | None:
        """The last l1 answer for the entries that are still unknown, as an n x n matrix."""
        if self._guess is None or not np.array_equal(self._guess[0], np.flatnonzero(peeler.open)):
            return None
        nodes, X = self._guess
        u, v = np.nonzero(np.abs(X) > EXACT * np.abs(X).max())
        shape = (peeler.data.n,) * 2
        return sparse.csr_array((X[u, v] * peeler.data.unit, (nodes[u], nodes[v])), shape=shape)

    def _offer(self, peeler: Peeler, nodes: Array, method: str, rankings: list[Array]) -> bool:
        """Offer each column's largest open entries, and say whether that settled anything."""
        most, start, settled = peeler.data.rank - 2, len(peeler.steps), -1
        while most > 0 and settled < len(peeler.steps):
            settled = len(peeler.steps)
            for ranking in rankings:
                for j in np.flatnonzero(peeler.open[nodes]):
                    pool = np.flatnonzero(np.isin(nodes, peeler.pool(nodes[j])))
                    peeler.offer(nodes[j], nodes[pool[np.argsort(-ranking[pool, j])[:most]]])
        if len(peeler.steps) > start:
            self.used[method] = None
        return len(peeler.steps) > start


def reweighted_l1(A: Array, B: Array, allowed: Array | None) -> Iterator[Array]:
    """Ever better guesses at a sparse symmetric X with ``B X = A``, each at a cost of order m n^2.

    Douglas-Rachford iteration alternates between the symmetric solutions and soft thresholding.
    The diagonal is free, and an entry's threshold falls as the entry grows.
    """
    C, Vh, n = np.linalg.lstsq(B, A, rcond=EXACT)[0], orth(B.T, rcond=EXACT).T, B.shape[1]
    C, V = Vh @ C, Vh.conj().T

    def nearest_solution(Z: Array) -> Array:
        D = C - Vh @ Z
        half = V @ (D - 0.5 * (D @ Vh.T) @ V.T)
        return Z + half + half.T

    Z = mean = nearest_solution(np.zeros((n, n), dtype=B.dtype))
    price = np.linalg.norm(Z) / n * (1 - np.eye(n))
    if allowed is not None:
        price[~allowed] = np.inf
    threshold, large = price, 0.5 * np.linalg.norm(C) / max(len(C), 1) + 1e-300
    for step in range(1, 601):
        X = nearest_solution(Z)
        reflected = 2 * X - Z
        size = np.abs(reflected)
        Z = Z - X + reflected * (np.maximum(size - threshold, 0) / (size + 1e-300))
        mean = 0.9 * mean + 0.1 * X
        if step >= 60 and step % 30 == 0:
            threshold = price / (1 + np.abs(mean) / large)
        if step in (150, 600):
            yield mean
