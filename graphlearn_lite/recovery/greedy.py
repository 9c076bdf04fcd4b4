"""Forward-backward selection of symmetric pairs, for noise on A."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._checks import Array, level
from ._stats.data import Data, Mask, Sample
from ._stats.fit import LinearFit
from ._stats.noise import Noise, pooled
from ._stats.significance import best_partners, variance_limit, weakest_edges
from .estimate import Estimate

FIRST_PASS = 1e-7
"""The least noise assumed at first, as a share of A. It keeps the weights within range."""
IDLE_ROUNDS = 4
"""The rounds without progress before a search ends."""
OVERRATED = 4
"""If the noise's variance proves so many times too high, weak edges may have hidden in it."""
SATURATED = 2 / 3
"""With so many unknowns for each equation, almost any graph can be made to fit."""
HOPELESS = 0.6
"""A search of a large graph ends if it leaves this share of the columns unexplained."""
BOLDNESS = (0.6, 0.3, 1.0, 0.45)
"""The bar of each search, as a share of the best gain that n pairs would reach by chance."""


def greedy(
    A: Array, B: Array, *, noise: float | None = None, candidates: Mask = None, shunts: bool = True
) -> Estimate:
    """Grow the graph a few pairs at a time, refit all entries, and drop what no longer matters.

    Each column has a noise level of its own: the true one once the column is explained, and until
    then the size of its residual. So a strong edge that is still missing counts as noise in its
    two columns only, and cannot mask weak edges elsewhere.

    Parameters
    ----------
    A, B, candidates, shunts
        As :func:`~graphlearn_lite.recovery.recover` passes them on.
    noise
        The standard deviation of the error in one entry of A. Left out, it is estimated.

    Returns
    -------
    Estimate
        With standard errors. Its ``steps`` hold the sparse estimate after each round.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> Y = gl.model.random_matrix(gl.model.chain(30), rng=0)
    >>> B = gl.model.gaussian_generator(12, 30, rng=1)
    >>> A = gl.model.measure(Y, B, noise=0.01, rng=2)
    >>> result = gl.recover(A, B, method="greedy")
    >>> len(result.edges), round(result.noise, 2)
    (29, 0.01)
    >>> round(float(result.standard_errors[0, 1]), 3)
    0.003
    """
    data = Data(A, B, candidates, shunts)
    return replace(select(data.noisy, level(noise, "noise")), data=data)


def select(sample: Sample, known: float | None = None) -> Estimate:
    """Search for the graph, and again if its residual shows that the noise was overrated."""
    noise = Noise(sample.pure_error[0], 0.0, sample.rounding).given(known, 0.0)
    least = (FIRST_PASS * np.abs(sample.A).max()) ** 2
    search = _Search(sample, replace(noise, A=max(noise.A, least)))
    search.run()
    for _ in range(4):  # a first estimate can have swallowed a misfit in a few columns
        before, noise = search.fit.noise.A, pooled(search.fit).given(known, 0.0)
        if before == noise.A:
            break
        search.fit = replace(search.fit.on(search.fit.edges), noise=noise).settled()
        if before / OVERRATED < noise.A or search.hopeless():
            search.polish()
            break
        search.run()
    return search.fit.on(search.fit.edges).estimate(search.steps)


class _Search:
    """A fit that moves from graph to graph."""

    def __init__(self, sample: Sample, noise: Noise) -> None:
        self.sample, empty = sample, np.zeros((sample.n, sample.n), dtype=bool)
        self.fit = LinearFit(sample, noise, empty, np.ones(sample.n)).settled()
        self.threshold = self.fit.threshold
        self.steps: list[sparse.csr_array] = []

    def run(self) -> None:
        """Search, and again from what was explained while that helps; keep the best graph."""
        by_chance = variance_limit(1 / max(self.sample.n, 4), self.sample.shape, 1)
        best = self.fit
        for attempt, boldness in enumerate(BOLDNESS):
            self.explore(boldness * by_chance)
            self.polish()
            stuck = attempt > 0 and self.fit.price > best.price - self.threshold
            best = min(best, self.fit, key=lambda fit: fit.price)
            if stuck or self.hopeless() or not self.fit.open.any():
                break
        self.fit = best.settled()

    def explore(self, bar: float) -> None:
        """Give open columns the benefit of the doubt: their edges need only pass a low bar."""
        best, idle, equations = np.inf, 0, self.sample.rank * self.sample.n
        while idle < IDLE_ROUNDS:
            before = self.fit.edges
            pairs = best_partners(self.gains(), np.where(self.fit.open, bar, self.threshold))
            self.fit = self.fit.on(before | pairs).settled() if pairs.any() else self.fit
            self.drop(bar)
            self.steps.append(self.fit.support.Y)
            saturated = self.fit.support.leverage.sum() > 15 + SATURATED * equations
            if saturated or np.array_equal(before, self.fit.edges):
                break
            best, idle = min(best, self.fit.price), 0 if self.fit.price < best - bar else idle + 1

    def polish(self) -> None:
        """Keep exactly the edges that are significant."""
        self.drop(self.threshold)
        self.fit = self.fit.settled()
        if not self.hopeless():
            self.explore(self.threshold)

    def hopeless(self) -> bool:
        """Whether most columns of a large graph are unexplained, or explained by brute force."""
        return (self.fit.open | (self.fit.freedom < 1)).sum() > max(20, HOPELESS * self.sample.n)

    def gains(self) -> Array:
        """The rise in log-likelihood from each pair, with the open columns' variances left free.

        The entry is tried at the value that both columns ask for, and at that of each alone.
        """
        fit = self.fit
        slope, curvature = fit.support.additions()
        freedom, least = fit.freedom[fit.open, None], 1 / fit.scatter[fit.open, None]

        def rise(value: Array) -> Array:
            gain = 2 * (value.conj() * slope).real - curvature * np.abs(value) ** 2
            gain[fit.open] = -freedom * np.log(np.maximum(1 - gain[fit.open] / freedom, least))
            return gain

        curvature = np.maximum(curvature, 1e-100)
        gains = rise((slope + slope.T) / (curvature + curvature.T))
        gains = gains + gains.T
        if fit.open.any():
            alone = rise(slope / curvature) + rise((slope / curvature).T).T
            gains = np.maximum(gains, np.maximum(alone, alone.T))
        return gains * fit.absent

    def drop(self, bar: float) -> None:
        """Drop edges until each one's Wald statistic passes the bar.

        Under the final bar, no two edges that meet are dropped at once.
        """
        fit, mutual = self.fit, bar == self.threshold
        while (pairs := weakest_edges(fit.wald / bar, fit.edges, mutual=mutual)).any():
            fit = fit.on(fit.edges & ~pairs)
        self.fit = fit
