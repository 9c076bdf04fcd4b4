"""Whether noisy data determine an answer, whichever method gave it.

Under noise an answer is *wrong* if it lists an edge that does not exist, or if any entry is off by
more than the verdict's bound. So a right answer has every edge stronger than that.
"""

from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy import sparse

from ..._checks import Array
from ...solvers.linalg import blocks
from .._stats.data import Data, Sample
from .._stats.fit import LinearFit
from .._stats.likelihood import LARGEST_DENSE, Likelihood
from .._stats.noise import Noise, from_data, from_residual, proves_noise_on_B
from .._stats.significance import edge_threshold, variance_limit
from .._stats.ties import Ties
from ..estimate import Doubt, Estimate, Verdict, doubt
from . import faults
from .exact import SURE
from .misfit import misfits

RISK = 1e-6
"""The chance that noise alone makes a false edge pass, or puts an entry outside its margin."""
HIDDEN_ROUNDING = 5e-6
"""The relative error of six digits, which a change of units may have hidden."""
TOO_QUIET = 0.02
"""If the usual column holds less than this share of the supposed noise, it is not noise."""
SECOND_CHANCE = 0.01
"""The chance that an answer which does not fit is refitted with noise on a B that has none."""
BIAS = 0.1
"""An answer that states no standard errors may miss its best fit by this share of an entry."""


def examine(data: Data, estimate: Estimate) -> Verdict:
    """Refit the answer's graph, and test it. Each group of tests assumes the ones before it."""
    sample, entries = data.noisy, estimate.entries()
    X = entries.toarray() if np.iscomplexobj(sample.A) else entries.toarray().real
    noise = Noise(estimate.noise**2, estimate.noise_B**2, sample.rounding)
    rank, causes = _signal_rank(sample, noise, X), faults.false_noise(data.exact, entries)
    most = sample.n - (noise.passive(sample) | ~sample.B.any(axis=0)).sum()
    repeats = faults.repeats(rank, sample.m + sample.repeats, most)
    if doubts := _too_few(sample, X, rank + (not sample.shunts)):
        return Verdict(doubts, causes + repeats)

    fit, misfit = _refit(sample, noise, X)
    tests = _Tests(fit, estimate)
    doubts = (misfit or tests.weak_edges()) + tests.missing_edges()
    doubts = doubts or tests.blind_spots() + tests.biased() or tests.vague()
    zero = fit.noise.explains(sample, sample.triangle[0])
    ties = faults.tied(data, Ties.under_noise(fit), entries, zero, ())
    shunt_errors = np.hypot(np.sqrt(fit.shunt_variances), np.abs((X - fit.Y).sum(axis=1)))
    return Verdict(doubts, causes + (repeats if doubts else []) + ties, tests.bound, shunt_errors)


def _refit(sample: Sample, noise: Noise, X: Array) -> tuple[Likelihood, list[Doubt]]:
    """The first fit whose residual looks like noise; failing that, the first, and its faults."""
    failed = []
    for fit in _fits(sample, noise, X):
        if not (doubts := misfits(fit)):
            return fit, []
        failed.append((fit, doubts))
    return failed[0]


def _fits(sample: Sample, noise: Noise, X: Array) -> Iterator[Likelihood]:
    """Fit the edges of X under each plausible account of the noise, the plainest first."""
    edges = ((X != 0) | (X.T != 0)) & ~np.eye(sample.n, dtype=bool)
    A, B = sample.triangle

    def scatter(noise: Noise, Y: Array) -> Array:
        return (np.abs(A - B @ Y) ** 2).sum(axis=0) / sample.m / noise.residual(Y)

    def on_B_too(noise: Noise) -> bool:
        """A fault in a few columns looks like noise on B, but then the others are too quiet."""
        return bool(noise.B > 0 and np.median(scatter(noise, X)) > TOO_QUIET)

    if in_doubt := noise.B == 0 and sample.n <= LARGEST_DENSE:
        noise = found if on_B_too(found := from_data(sample)) else noise
    plain = Likelihood(sample, noise, edges, (X + X.T) / 2)
    robust = LinearFit(sample, noise, edges, noise.residual(X))  # a loud column drags no other
    yield (plain := plain.maximise(10) if noise.B else replace(plain, Y=robust.settled().Y))

    # Rounding that the values no longer show, as after a change of units, differs by column.
    on_A, on_B = ((np.abs(M * HIDDEN_ROUNDING) ** 2).sum(axis=0) / sample.m for M in (A, B))
    rounded = Noise(0, 0, (np.maximum(noise.floor[0], on_A), np.maximum(noise.floor[1], on_B)))
    if (scatter(rounded, plain.Y) <= 1).all():
        yield replace(plain, noise=replace(noise, floor=rounded.floor)).maximise(10)

    # With few rows, only a fit can show that some of the noise sits on B.
    if in_doubt and noise.B == 0 and sample.m <= 2 * sample.n:
        found, evidence = from_residual(plain)
        if proves_noise_on_B(evidence, sample.shape, SECOND_CHANCE) and on_B_too(found):
            yield plain.with_own_noise()


def _signal_rank(sample: Sample, noise: Noise, X: Array) -> int:
    """The number of independent measurements: the rank of B, unless A shows far fewer.

    Noise on B gives it full rank even if the same few states were measured again and again.
    """
    level = noise.A**0.5 * (sample.m**0.5 + sample.n**0.5 + 3)
    seen = int((np.linalg.svd(sample.triangle[0], compute_uv=False) > level).sum())
    few = 0 < seen < sample.rank / 2 and seen < np.linalg.matrix_rank(X) / 2
    return seen if few else sample.rank


def _too_few(sample: Sample, X: Array, rank: int) -> list[Doubt]:
    """Every node, in some order, must have an equation to spare over its remaining entries."""
    if rank >= sample.n and sample.m > 1:
        return []
    graph = nx.from_numpy_array((X != 0) & ~np.eye(sample.n, dtype=bool))
    text = f"Too few measurements: {rank} independent ones leave none to spare to check the edges."
    return doubt(text, np.array(nx.k_core(graph, max(rank - 1, 0)), dtype=int))


class Alternatives:
    """What the data say of the graphs that have one edge more than a fit: add each absent pair in
    turn, and see what is left of each edge."""

    def __init__(self, fit: Likelihood) -> None:
        values, variances, absent = fit.screen()
        self.values = np.where(fit.absent, values, fit.Y)
        """n x n: each entry of Y; for an absent pair, if it alone were added."""
        self.variances = np.where(fit.absent, variances, fit.variances)
        present, own = fit.Y[fit.ends][:, None], fit.variances[fit.ends][:, None] + 1e-300
        self.wald, self.rivals = (np.abs(present) ** 2 / own)[:, 0], np.array(fit.ends)
        """Each edge's least ``|entry|^2 / variance``, and the pair that does it that harm."""
        # Noise on B leaves a new edge as much less certain as it leaves the worst present one.
        excess = (own[:, 0] / fit.entry_variances(fit.covariance)[fit.ends]).max(initial=1)
        for part in blocks(absent.shape[1], len(present) + fit.sample.n):
            rows, cols = pairs = absent[:, part]
            value, variance, shift = fit.additions(rows, cols)
            self.values[rows, cols] = self.values[cols, rows] = value
            self.variances[rows, cols] = self.variances[cols, rows] = variance = excess * variance
            spread = np.sqrt(own + np.abs(shift) ** 2 * variance)
            wald = np.abs((present + shift * value) / spread) ** 2
            worse = wald.min(axis=1) < self.wald
            self.rivals[:, worse] = pairs[:, wald.argmin(axis=1)[worse]]
            self.wald = np.minimum(self.wald, wald.min(axis=1))


class _Tests:
    """The tests of an answer against the best fit on its graph, and the graphs next to that."""

    def __init__(self, fit: Likelihood, estimate: Estimate) -> None:
        self.fit, self.estimate, sample = fit, estimate, fit.sample
        self.near, self.freedom = Alternatives(fit), fit.freedom.sum()
        energy = fit.scatter * fit.freedom
        local = np.add.outer(energy, energy) / np.add.outer(fit.freedom, fit.freedom)
        self.inflation = np.maximum(local, max(1, energy.sum() / self.freedom))
        """For each pair, the factor by which the residual in its columns exceeds the noise."""
        bar = variance_limit(RISK / (sample.pairs + sample.n), sample.shape, 1, self.freedom)
        self.margins = np.sqrt(bar * self.inflation * self.near.variances)
        """How far each entry can lie from its best fit."""
        distance = np.abs(sparse.csr_array(estimate.Y).toarray() - self.near.values)
        self.bound = float((distance + self.margins).max())

    def weak_edges(self) -> list[Doubt]:
        """Edges that noise, or another pair, could account for.

        A wrong pair can also fit a true signal by chance, the more easily the fewer equations its
        two columns have to spare. An F threshold on just those equations allows for that.
        """
        fit, sample, (rows, cols) = self.fit, self.fit.sample, self.fit.ends
        spare = fit.freedom - (sample.m - sample.rank) * (sample.rank < sample.n)
        pairs, inflation = max(sample.pairs, 1), self.inflation[rows, cols]
        by_noise = inflation * variance_limit(RISK / pairs, sample.shape, 1, self.freedom)
        by_chance = inflation * edge_threshold(pairs, sample.shape, spare[rows] + spare[cols])
        wald = np.abs(fit.Y[rows, cols]) ** 2 / fit.variances[rows, cols]
        marginal = wald < np.maximum(by_noise, by_chance)
        replaceable = (self.near.wald < by_noise) & ~marginal
        text = "Some edges do not stand clear of the noise, with so few measurements: they may not "
        found = doubt(f"{text}exist.", rows[marginal], cols[marginal])
        text = (
            "Some edges could be replaced by others: the measurements are too few, or too alike, "
            "to tell them apart under this noise."
        )
        return found + doubt(text, *np.vstack([rows, cols, self.near.rivals])[:, replaceable])

    def missing_edges(self) -> list[Doubt]:
        """Absent pairs that would be significant."""
        bar = self.fit.threshold * self.inflation * self.near.variances
        missing = self.fit.absent & (np.abs(self.near.values) > np.sqrt(bar))
        return doubt("The data call for edges that the answer lacks.", *np.nonzero(missing))

    def blind_spots(self) -> list[Doubt]:
        """Pairs where even an edge as strong as one found at each end would have gone unseen."""
        size = np.abs(self.fit.Y)
        weakest = np.where(self.fit.edges, size, np.inf).min(axis=0)
        usual = weakest.min() if self.fit.edges.any() else np.median(size.diagonal())
        weakest[np.isinf(weakest)] = usual
        blind = self.fit.absent & (self.margins >= np.maximum.outer(weakest, weakest))
        np.fill_diagonal(blind, self.margins.diagonal() > size.max())
        text = (
            "The measurements are too few, or too alike, for this noise: an entry as large as "
            f"{self.margins[blind].max(initial=0):.2g} could have gone unseen."
        )
        return doubt(text, *np.nonzero(blind))

    def biased(self) -> list[Doubt]:
        """Entries further from the best fit than their stated errors, or ``BIAS`` of themselves."""
        X, errors = self.estimate.entries().toarray(), self.estimate.standard_errors
        stated = BIAS * self.fit.Y if errors is None else SURE * sparse.csr_array(errors).toarray()
        size = np.abs(X - self.fit.Y) * (X != 0)
        text = (
            f"The edges fit, but their weights are biased, by up to {size.max():.2g}: "
            f"{'errors_in_variables' if self.fit.noise.B else 'greedy'} suits this noise better."
        )
        return doubt(text, *np.nonzero(size > np.maximum(self.margins, np.abs(stated))))

    def vague(self) -> list[Doubt]:
        """A bound near the strongest edge promises little: a whole line could switch unseen."""
        strongest = np.abs(self.fit.Y[self.fit.edges]).max(initial=0)
        text = (
            "There are too few measurements for this noise: entries may be off by "
            f"{self.bound:.2g}, and the strongest edge is only {strongest:.2g}."
        )
        return [Doubt(text)] if 0 < strongest < 2 * self.bound else []
