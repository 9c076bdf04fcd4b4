"""A proof, up to rounding, that exact data determine an answer X, whoever found it.

Let J map the entries on the graph of X to ``B X``. The certificate has three parts:

1. X fits the data.
2. J is one-to-one, so no other matrix on this graph fits.
3. No pair outside the graph has its measurements in the range of J.

By 3, the equations that the fit leaves spare react to every edge that X might lack. For a Y with
such edges, the weights that keep ``B Y`` in the range of J form a proper subspace: X could fit only
by coincidence. That assumes that B was chosen without regard to Y. In a grid it was not, and
``ties`` looks for the coincidences that the grid's own physics arranges.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..._checks import Array
from ...solvers.linalg import EPS, blocks, squared
from ...solvers.support import symmetric_matrix
from .._peel.search import cells, frames
from .._stats.data import ARITHMETIC, COARSEST, EXACT, Data, Scaled, spread, summation
from .._stats.ties import Ties
from ..estimate import Doubt, Estimate, Verdict, doubt
from . import faults

PROMISED = 1e-6
"""On exact data, no entry of a trusted answer is off by more than this share of the largest."""
SURE = 6
"""Standard errors that an error is taken not to exceed."""
MISFIT = 12
"""Standard errors from which a column does not fit; wider, as rounding varies between columns."""
TIED = 30
"""Standard errors within which columns of B are dependent; wider again, so that a tie which lets
a wrong answer fit is always found."""
GROSS = 0.03
"""A column that misses by this share is wrong at any precision, and not worth a refit."""
SPARE = 0.01
"""A fit that leaves less than this share of a column's errors does not test that column."""
INVISIBLE = 1e-11
"""An edge that shows so little is lost in rounding, whatever the precision claims."""
LARGE = 1000
"""Beyond so many nodes it takes too long to weigh every pair with every probe."""


def examine(data: Data, estimate: Estimate) -> Verdict:
    """The certificate, the ties that would void it, and if it fails, what may be the cause."""
    scaled, X = data.exact, estimate.entries()
    if scaled.zero_B.any():
        return Verdict(causes=faults.reference(data))
    certificate = Certificate(scaled, estimate)
    precision = max(certificate.precision, min(scaled.inconsistency, 100 * certificate.precision))
    errors = np.full(scaled.n, max(EXACT, TIED * certificate.precision))
    search = Ties(scaled.B.T, errors, scaled.rank, scaled.passive(precision))
    causes = faults.tied(
        data, search, certificate.scaled, scaled.zero_A(precision), certificate.doubts
    )
    if certificate.doubts or estimate.doubts:
        free = not data.shunts  # the measurement that costs nothing
        most = scaled.n - search.passive.sum() * (scaled.rank > 1) - free
        causes = faults.repeats(scaled.rank - free, scaled.m - free, most) + causes
        if scaled.inconsistency > EXACT:
            text = f"No symmetric matrix fits the data to better than {scaled.inconsistency:.0e}"
            guess = (
                "They are rounded or noisy, or Y is not symmetric (a phase shifter), or it "
                "changed between measurements (a line switched)."
            )
            causes.append(Doubt(f"{text} of A.", guess=guess))
    left_out = abs(sparse.csr_array(estimate.Y) - X).max()
    return Verdict(certificate.doubts, causes, certificate.bound + left_out)


def accuracy(precision: float) -> float:
    """The share of the largest entry that an error may reach, on data of this relative error."""
    return float(np.clip(1e4 * precision, PROMISED, 1e-2))


def only_solution(data: Scaled) -> tuple[Array, Array] | None:
    """If the data are exact and B has rank n: the one matrix that fits, and each entry's margin."""
    if data.rank < data.n or data.inconsistency > EXACT:
        return None
    inverse, factor = np.linalg.inv(data.B), data.factor(*np.ogrid[: data.n, : data.n])
    X = data.A @ inverse
    size = np.hypot(data.length, np.linalg.norm(X, axis=1)) + 1e-150
    precision = np.maximum(10 * data.inconsistency * spread(data.length) / spread(size), 50 * EPS)
    margin = SURE * precision * np.outer(size, spread(inverse.T)) * factor
    best = np.triu(np.where(margin <= margin.T, X, X.T) * factor)  # from the sharper column
    return best + np.triu(best, 1).T, np.minimum(margin, margin.T)


class Certificate:
    """The ``doubts`` about an estimate, or else a ``bound`` on the error of every entry."""

    def __init__(self, data: Scaled, estimate: Estimate) -> None:
        self.data, X = data, estimate.entries()
        self.largest = float(np.abs(X.data).max(initial=0))
        # Only what the method itself found in single columns can be rounding. The rest is a fault.
        claimed = np.clip(3 * estimate.precision, EXACT, COARSEST)
        self.precision = float(np.clip(10 * data.inconsistency, 50 * EPS, claimed))
        upper, nodes = sparse.triu((X + X.T) / 2, k=1).tocoo(), np.arange(data.n)
        self.rows, self.cols = np.r_[upper.row, nodes], np.r_[upper.col, nodes]
        self.values = np.r_[upper.data, X.diagonal()] / data.factor(self.rows, self.cols)
        self.scaled = symmetric_matrix(self.values, self.rows, self.cols, data.n)
        self.scaled.eliminate_zeros()
        self.doubts = self._asymmetry(X) or self._examine(X, upper.row, upper.col)

    def _asymmetry(self, X: sparse.csr_array) -> list[Doubt]:
        gaps = abs(X - X.T).tocoo()
        self.bound = gaps.data.max(initial=0) / 2
        text = "The answer is not symmetric, so some of its columns are wrong."
        return doubt(text, gaps.row[gaps.data > accuracy(self.precision) * self.largest])

    def _examine(self, X: sparse.csr_array, u: Array, v: Array) -> list[Doubt]:
        data = self.data
        self.residual = data.A - self.scaled @ data.B
        size = np.hypot(data.length, np.sqrt((abs(self.scaled) ** 2).sum(axis=0)))
        size *= summation(np.diff(X.indptr))
        self.size = np.maximum(size, 1e-6 * (np.median(size) or size.max() or 1))
        if self._equals_only_solution(X):
            return []
        self.misfit = np.hypot(np.linalg.norm(self.residual, axis=1), data.beyond) / self.size
        if self.misfit.max() > GROSS:
            return self._misfit()
        # With no equation to spare any data fit, so an inconsistency might be a fault of any size.
        needed = len(u) + data.n + (data.rank < data.n and data.inconsistency > EXACT)
        if needed > data.rank * data.n - data.rank * (data.rank - 1) // 2:
            text = (
                f"There are too few measurements: {data.rank} cannot determine {len(u)} edges "
                f"among {data.n} nodes."
            )
            return doubt(text, np.flatnonzero(np.bincount(np.r_[u, v]) >= data.rank - 1))
        fit = data.fit(u, v, 1 / self.size)
        if (loose := fit.undetermined()).any():
            text = "There are too few measurements: other weights on the same edges fit as well."
            return doubt(text, u[loose], v[loose])
        errors = np.dstack([self.residual, data.probes() * self.size[:, None, None]])
        change, left = fit.regress(errors)
        return self._fit(left) or self._unseen(left) or self._entries(change)

    def _equals_only_solution(self, X: sparse.csr_array) -> bool:
        """A shortcut for B of full column rank, where each column has only one solution."""
        if (solved := only_solution(self.data)) is None or self._outside().any():
            return False
        (solution, margin), X = solved, X.toarray()
        change = np.abs(X - solution)
        clear = np.where(X != 0, np.abs(X) > change + margin, change <= 2 * margin)
        np.fill_diagonal(clear, True)
        if clear.all() and (bound := (change + margin).max()) <= PROMISED * self.largest:
            self.bound = bound
            return True
        return False

    def _outside(self) -> Array:
        """The columns of A that leave the range of B by more than rounding."""
        data = self.data
        rounding = MISFIT * self.precision * np.sqrt(data.m / data.rank)
        return data.beyond > (rounding + ARITHMETIC * data.singular_values[0]) * self.size

    def _fit(self, left: Array) -> list[Doubt]:
        """Part 1. The typical column tells the precision, and no column may be far worse."""
        data, lengths = self.data, np.linalg.norm(left, axis=1)
        misfit, expected = lengths[:, 0], spread(lengths[:, 1:])
        tested = (expected > SPARE) & (data.length > 0)
        if tested.any():
            freedom = np.sum(expected**2) * data.rank
            typical = np.quantile(misfit[tested] / expected[tested], 0.7)
            if typical > self.precision:
                return self._misfit()
            self.precision = max(float(typical * (1 + 10 / freedom)), 2 * EPS)
        worse = misfit > MISFIT * self.precision * (expected + 5 * SPARE)
        return self._misfit() if worse.any() or self._outside().any() else []

    def _misfit(self) -> list[Doubt]:
        """Name the columns that X fits worst; after a refit, a fault would have spread."""
        worst = self.misfit >= self.misfit.max() / 30
        return doubt("The answer does not fit the data.", np.flatnonzero(worst))

    def _unseen(self, left: Array) -> list[Doubt]:
        """Part 3. How strong an edge could hide between each pair that X does not join?

        The probes' residuals are random vectors orthogonal to the range of J. Their products with
        a pair's measurements show how much of those lies outside it.
        """
        data = self.data
        spare = (left / self.size[:, None, None]).conj()
        u, v = self._least_visible(spare[..., 1 : 3 if data.n > LARGE else None])
        products = np.einsum("emp,em->ep", spare[u], data.B[v])
        products += np.einsum("emp,em->ep", spare[v], data.B[u])
        visible = np.maximum(spread(products[:, 1:]), 1e-100)
        hidden = (np.abs(products[:, 0]) / visible + SURE * self.precision) / (data.rank * visible)
        hidden *= 2 * data.factor(u, v)  # a few probes may overrate what is visible
        blind = visible * np.minimum(self.size[u], self.size[v]) < INVISIBLE
        blind |= hidden > accuracy(self.precision) * (self.largest or np.inf)
        self.bound = max(self.bound, hidden.max(initial=0))
        text = (
            "There are too few measurements to test the answer: no spare equation would reveal a "
            "missing edge here, so another graph may fit as well."
        )
        return doubt(text, u[blind], v[blind])

    def _least_visible(self, spare: Array) -> tuple[Array, Array]:
        """For each node u, the possible non-neighbour v whose edge would show least."""
        data, nodes = self.data, np.arange(self.data.n)
        probes = np.moveaxis(spare, 2, 0)
        own, scale = np.broadcast_to(data.B, probes.shape), data.scale[:, None]
        first, second = (np.dstack(pair).copy() * scale for pair in ([probes, own], [own, probes]))
        partner, ruled_out = nodes.copy(), abs(self.scaled) + sparse.eye_array(data.n)
        for members, near in self._suspects():
            others = second.take(near, axis=1).mT
            for rows in (members[part] for part in blocks(len(members), others[:, 0].size)):
                seen = squared(first[:, rows] @ others).sum(axis=0)
                seen[ruled_out[rows][:, near].nonzero()] = np.inf
                if data.candidates is not None:
                    seen[~data.candidates[rows][:, near].toarray()] = np.inf
                partner[rows] = np.where(seen.min(axis=1) < np.inf, near[seen.argmin(axis=1)], rows)
        return nodes[partner != nodes], partner[partner != nodes]

    def _suspects(self) -> Iterable[tuple[Array, Array]]:
        """Two sets of nodes at a time, between which an edge might hide. As a rule, all of them.

        In a tree, one end u of a new edge is not an ancestor of the other, v. To hide the edge, u's
        own line must make up for it, so B_v lies in the plane of B_u and its parent's column.
        """
        data, (reached, parent) = self.data, breadth_first_order(abs(self.scaled), 0)
        tree = len(reached) == data.n and len(self.rows) == 2 * data.n - 1
        if data.n <= LARGE or data.rank < 3 or not tree:
            return [(np.arange(data.n),) * 2]
        B = data.B @ data.mixture(3)
        return cells(B, frames(B, B[parent.clip(0)])[:, 2].copy())

    def _entries(self, change: Array) -> list[Doubt]:
        """Is each entry close to its best fit, is that fit sharp, and is each edge really there?"""
        blur = 2 * SURE * self.precision * spread(change[:, 1:])
        factor = self.data.factor(self.rows, self.cols)
        allowed = accuracy(self.precision) * self.largest or np.inf
        off = (np.abs(change[:, 0]) + blur) * factor
        self.bound += off.max()
        vague = blur * factor > allowed / 2
        rough = (off > allowed) & ~vague
        tiny = (np.abs(self.values + change[:, 0]) <= blur / 2) & (self.rows != self.cols)
        faults = (
            (vague, "The measurements are so alike that their rounding blurs some entries."),
            (rough, "The graph fits the data, but these weights are not the ones that fit best."),
            (tiny, "Some edges of the answer cannot be told from zero."),
        )
        return [d for at, text in faults for d in doubt(text, self.rows[at], self.cols[at])]
