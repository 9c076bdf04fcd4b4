"""The order of peeling: which column to try next, and which fits to believe."""

from collections.abc import Callable
from math import comb

import numpy as np

from ..._checks import Array
from ...solvers.linalg import EPS
from .._stats.data import COARSEST, Scaled
from . import search
from .settled import Fits, Ledger, Step, significant

CAUTION = ((1e-7, 8), (1e-4, 25), (1e-2, 80))
"""The largest chance of a coincidence, and the largest misfit in standard errors, that a fit may
have. The next pair applies only once peeling has stalled under the one before."""
ENOUGH_FITS = 300
"""So many fits measure the precision well, and the median of more would only cost time."""
DEEP_SWEEP = 1_000_000
"""More than three neighbours are sought only if trying every node costs less than this."""
HELD, DONE = 10**6, 10**9


class Peeler(Ledger):
    """Settles columns, those with the fewest open neighbours first.

    ``patience`` bounds the search between two successes, counted as in ``search.cost``.
    ``coarsest`` is the largest relative error that the data may be taken to have.
    """

    def __init__(self, data: Scaled, patience: float, coarsest: float = COARSEST) -> None:
        super().__init__(data)
        self.patience, self.spent, self.coarsest = patience, 0, coarsest
        self.precision = self._first_guess = min(max(3 * data.inconsistency, 4 * EPS), coarsest)
        """The relative error of the data: a guess at first, then measured on the fits."""
        self.misfits: list[float] = []
        self.steps: list[Step] = []
        self._zero_A = data.zero_A(self.precision)
        self.size[self._zero_A] = max(np.median(data.length), 1e-150)
        # A passive node fits as an isolated one, so let its neighbours speak first.
        self.level = np.where(data.passive(self.precision), HELD, 0)
        """The fewest open neighbours that each node may have."""
        self._doubtful = np.full(data.n, DONE)
        self._caution, self._swept = 0, -1

    def run(self, helper: Callable[["Peeler"], bool] | None = None) -> "Peeler":
        """Peel until done or stalled. At a stall, the helper may settle more, and say if it did."""
        while self.open.any():
            k = int(self.level.min())
            if k >= min(3, self.data.rank - 1) and self._solve_outright():
                continue
            if self._affordable(k):
                self._attempt(k)
            elif not (self._reconsider() or (helper and helper(self))):
                break
        self.refit()
        return self

    def offer(self, node: int, support: Array, *, complete: bool = False) -> None:
        """Settle ``node`` if part of ``support`` explains it, with an equation to spare.

        A ``complete`` support holds every possible neighbour, and needs no spare equation.
        """
        nodes = np.array([node])
        fits = self.fit(nodes, support[None])
        needed = significant(fits.weights[0], self.precision)
        if np.isfinite(fits.misfit[0]) and not needed.all():
            fits = self.fit(nodes, support[None, needed])
        if not complete:
            self._accept(fits, len(self.pool(node)), searched=False)
        elif fits.misfit[0] <= CAUTION[-1][1] * self.precision * (fits.expected + fits.size)[0]:
            if fits.supports.shape[1] + 1 < self.data.rank:
                self._calibrate(fits, np.array([0]))
            self._close(int(node), fits.supports[0].tolist())
            self.subtract(fits, [0])

    def _close(self, node: int, support: list[int]) -> None:
        """Record a step. Each neighbour now has one open neighbour fewer."""
        self.steps.append(Step(node, tuple(sorted(support))))
        self.open[node], self.level[node], self._doubtful[node] = False, DONE, DONE
        for other in support:
            if self.open[other]:
                level = min(self.level[other], self._doubtful[other])
                self.level[other] = 0 if level == HELD else max(level - 1, 0)
                self._doubtful[other] = DONE
        self.spent = 0

    def _hopeless(self) -> bool:
        """Whether the data look noisy, and no column has yet shown otherwise."""
        return self.precision >= self.coarsest

    def _affordable(self, k: int) -> bool:
        if k > self.data.rank - 2:
            return False
        if k < 2:
            return True
        if self.spent > (min(self.patience, DEEP_SWEEP) if self._hopeless() else self.patience):
            return False
        remaining = int(self.open.sum())
        return k <= 3 or (k < remaining and remaining * search.cost(remaining, k) < DEEP_SWEEP)

    def _attempt(self, k: int) -> None:
        """Look for k neighbours of the nodes that are known to have no fewer."""
        nodes = np.flatnonzero(self.level == k)[: None if k < 2 else 1]
        self.level[nodes] = k + 1
        if k == 0:
            self._accept(self.fit(nodes, np.empty((len(nodes), 0), dtype=int)), 1)
        elif k == 1 and self.data.candidates is None and not self.data.zero_B[nodes].any():
            self._search(nodes, np.flatnonzero(self.open & ~self.data.zero_B), k)
        else:
            for node in nodes:
                if self.open[node]:
                    self._search(np.array([node]), self.pool(node), k)

    def _search(self, nodes: Array, pool: Array, k: int) -> None:
        if len(pool) < k:
            return
        own, residual, vectors = self.data.B[nodes], self.residual[nodes, :, 0], self.data.B[pool]
        if self.data.rank > k + 2 + (k == 1):  # a few mixtures of the rows are enough to search
            mix = self.data.mixture(k + 2 + (k == 1))
            own, residual, vectors = own @ mix, residual @ mix, vectors @ mix
        if k == 1:
            supports = search.best_single(own, residual, vectors)[:, None]
        else:
            self.spent += search.cost(len(pool), k)
            error = self.precision * self.size[nodes[0]] * (1 + self.error(nodes)[0])
            supports = search.shortlist(own[0], residual[0], vectors, k, error)
            nodes = np.repeat(nodes, len(supports))
        if len(nodes):
            self._accept(self.fit(nodes, pool[supports]), len(pool))

    def _accept(self, fits: Fits, pool: int, *, searched: bool = True) -> None:
        """Settle the fits that leave only rounding, and that are too good to be luck."""
        k = fits.supports.shape[1]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            relative = fits.misfit / fits.expected
            plausible = np.flatnonzero(relative <= CAUTION[-1][1] * self.precision)
            if len(plausible) == 0:
                return
            # Each spare real equation holds by luck with a probability near misfit / signal.
            spare = min((self.data.rank - k - 1) * (1 + self.data.is_complex), 6)
            misfit = np.maximum(fits.misfit, 0.1 * EPS * fits.size)
            chance = pool * (misfit / fits.weakest) ** spare
            if searched and k > 1:
                chance += comb(pool, k) * (misfit / fits.explained) ** spare
        self._calibrate(fits, plausible[chance[plausible] < CAUTION[1][0]])
        most_chance, most_errors = CAUTION[self._caution]
        sure = (chance <= most_chance) & (relative <= most_errors * self.precision)
        needed = np.logical_and.reduce(significant(fits.weights, self.precision), axis=1)
        changed: set[int] = set()
        chosen = []
        for i in plausible[np.argsort(chance[plausible])]:
            node, support = int(fits.nodes[i]), fits.supports[i].tolist()
            if not (self.open[node] and needed[i]):
                continue
            if node in changed:
                self.level[node] = 0
            elif sure[i] and (self.data.zero_B[node] or self.open[support].all()):
                self._close(node, support)
                chosen.append(i)
                changed.update(support)
            elif searched:
                self._doubtful[node] = min(self._doubtful[node], k)
        if chosen:
            self.subtract(fits, chosen)

    def _calibrate(self, fits: Fits, which: Array) -> None:
        """Measure the precision on these fits, generously while they are few."""
        which = which[~self._zero_A[fits.nodes[which]]]  # a zero is exact however rough the rest
        if len(which) and len(self.misfits) < ENOUGH_FITS:
            self.misfits += (fits.misfit[which] / fits.expected[which]).tolist()
            generous = np.median(self.misfits) * (1.5 + 30 / len(self.misfits) ** 2)
            self.precision = float(np.clip(generous, EPS, self._first_guess))

    def _solve_outright(self) -> bool:
        """Settle the nodes that have no more unknown entries than equations."""
        settled, nodes = len(self.steps), np.flatnonzero(self.open)
        few = self.data.candidates is not None or len(nodes) <= self.data.rank
        if self._swept == settled or not few or self._hopeless():
            return False
        for node in nodes[np.argsort(self.level[nodes], kind="stable")]:
            if len(pool := self.pool(node)) < self.data.rank:
                self.offer(node, pool, complete=True)
        self._swept = settled
        return len(self.steps) > settled

    def _reconsider(self) -> bool:
        """At a stall, find something to try again: passive nodes, and then doubtful fits."""
        again = np.flatnonzero(self.level == HELD)
        self.level[again] = 0
        if len(again) == 0 and self._caution + 1 < len(CAUTION):
            again = np.flatnonzero(self._doubtful < DONE)
            self._caution += len(again) > 0
            self.level[again] = self._doubtful[again]
        return len(again) > 0
