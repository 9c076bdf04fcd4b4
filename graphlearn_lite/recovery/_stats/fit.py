"""The fit of Y on a graph, and what it says of each edge that is there or might be.

There is one fit, with two kernels. With B exact, the columns of ``A - B Y`` are independent, the
fit is weighted least squares, and its equations are sparse: that is :class:`LinearFit`. With noise
on B they are correlated, and the equations are dense: that is ``likelihood.Likelihood``.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._checks import Array
from ...solvers.linalg import BLOCK, blocks
from ...solvers.support import SupportFit, fit_support, symmetric_matrix
from ..estimate import Estimate
from .data import Sample
from .noise import Noise
from .significance import edge_threshold, variance_limit

SETTLED = 0.5
"""Weights that are right to this much, in logarithm, fit almost as well as the right ones."""
UNEXPLAINED = 0.01
"""The chance that noise alone makes some column look as if it lacked an edge."""


def across(M: Array) -> Array:
    """``d^T M d`` at ``[i, j]``, for ``d = e_i - e_j``."""
    return M.diagonal() + M.diagonal()[:, None] - M - M.T


class Fit:
    """The likeliest Y on a graph. Both kernels provide all of this."""

    sample: Sample
    noise: Noise
    edges: Array
    """The graph, as a symmetric mask that is false on its diagonal."""
    Y: Array
    variances: Array
    """n x n, of the entries of Y."""
    shunt_variances: Array
    """Of the sums of its rows."""
    whitener: Array
    """L, such that ``(A - B Y) L`` should be white noise of variance 1."""
    freedom: Array
    """The degrees of freedom left in each column of the residual."""
    scatter: Array
    """Each column's residual variance, as a multiple of what the noise predicts."""
    rough: list[Array]
    """n x n each: the slope of the cost in every pair's entry, and roughly its curvature."""

    def additions(self, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
        """For each absent pair, if it alone were added: its entry of Y, the variance of that, and
        the shift in the entry of each present edge for each unit of it."""
        raise NotImplementedError

    def screen(self) -> tuple[Array, Array, Array]:
        """A rough entry and variance for each absent pair, and the pairs that need better.

        On a small graph that is all of them. On a large one it is those that seem most significant,
        those that would show least, and those that the present edges imitate best. Only the last
        can stand in for an edge: a pair raises no variance by more than that factor.
        """
        pairs, n = np.array(np.nonzero(np.triu(self.absent))), self.sample.n
        if pairs.shape[1] <= 3 * (most := max(BLOCK // 2 // (len(self.ends[0]) + n), n)):
            return np.zeros_like(self.Y), np.zeros(self.edges.shape), pairs
        slope, curvature = self.rough
        variances = 1 / np.maximum(curvature, 1e-200)
        left, right = (across(M.conj().T @ M) for M in (self.sample.inside[1], self.whitener.T))
        scores = variances * np.array([np.abs(slope) ** 2, np.ones((n, n)), np.abs(left * right)])
        chosen = np.unique(np.argpartition(-scores[:, *pairs], most)[:, :most])
        return slope * variances, variances, pairs[:, chosen]

    @cached_property
    def ends(self) -> tuple[Array, ...]:
        """The two nodes of each edge."""
        return np.nonzero(np.triu(self.edges))

    @property
    def absent(self) -> Array:
        """The mask of the pairs that may be edges, and are not."""
        return self.sample.allowed & ~self.edges

    @cached_property
    def correction(self) -> Array:
        """Maps a whitened residual to the change in B that accounts for its share of it."""
        return (self.Y @ self.whitener).conj().T * self.noise.columns[1]

    @cached_property
    def threshold(self) -> float:
        """The fall in cost that makes a pair an edge."""
        return edge_threshold(self.sample.pairs, self.sample.shape)

    def estimate(self, steps: list[sparse.csr_array]) -> Estimate:
        """This fit as a method's answer."""
        return Estimate(
            sparse.csr_array(self.Y, dtype=self.sample.dtype),
            steps=steps,
            noise=self.noise.A**0.5,
            noise_B=self.noise.B**0.5,
            standard_errors=sparse.csr_array(np.sqrt(self.variances)),
        )

    @cached_property
    def alternatives(self) -> "Alternatives":
        """Add each absent pair in turn, and see what is left of each edge."""
        values, variances, absent = self.screen()
        present, own = self.Y[self.ends][:, None], self.variances[self.ends][:, None] + 1e-300
        least, rivals = (np.abs(present) ** 2 / own)[:, 0], np.array(self.ends)
        for part in blocks(absent.shape[1], len(present) + self.sample.n):
            rows, cols = pairs = absent[:, part]
            value, variance, shift = self.additions(rows, cols)
            values[rows, cols] = values[cols, rows] = value
            variances[rows, cols] = variances[cols, rows] = variance
            wald = np.abs(present + shift * value) ** 2 / (own + np.abs(shift) ** 2 * variance)
            worse = wald.min(axis=1) < least
            rivals[:, worse] = pairs[:, wald.argmin(axis=1)[worse]]
            least = np.minimum(least, wald.min(axis=1))
        values = np.where(self.absent, values, self.Y)
        return Alternatives(values, np.where(self.absent, variances, self.variances), least, rivals)


@dataclass(frozen=True, eq=False)
class Alternatives:
    """What the data say of the graphs that have one edge more than a fit."""

    values: Array
    """n x n: each entry of Y; for an absent pair, if it alone were added."""
    variances: Array
    """n x n, likewise."""
    wald: Array
    """Each edge's least ``|entry|^2 / variance`` when any one absent pair may be added."""
    rivals: Array
    """2 x edges: the pair that does it that harm."""


@dataclass(frozen=True, eq=False)
class LinearFit(Fit):
    """The kernel for an exact B: least squares, in which column j has the variance ``levels[j]``.

    A column is *open* if its residual is too large for noise. Its level is then the size of that
    residual, so that a missing edge or a fault does not drag the neighbours' entries with it.
    """

    sample: Sample
    noise: Noise
    edges: Array
    levels: Array

    def settled(self) -> "LinearFit":
        """Refit until the columns' levels agree with their residuals."""
        fit = self
        for _ in range(3):
            if np.abs(np.log(fit.next_levels / fit.levels)).max() < SETTLED:
                break
            fit = fit.on(fit.edges)
        return fit

    def on(self, edges: Array) -> "LinearFit":
        """The fit on another graph, with the levels that this one's residual suggests."""
        return replace(self, edges=edges, levels=self.next_levels)

    @cached_property
    def support(self) -> SupportFit:
        """The fit itself. Its unknowns are the edges, and then the diagonal."""
        rows, cols = (np.append(end, np.arange(self.sample.n)) for end in self.ends)
        return fit_support(
            *self.sample.inside, rows, cols, 1 / self.levels, shunts=self.sample.shunts
        )

    @cached_property
    def Y(self) -> Array:
        return self.support.Y.toarray()

    @cached_property
    def variances(self) -> Array:
        fit = self.support
        return symmetric_matrix(fit.variances, fit.rows, fit.cols, self.sample.n).toarray()

    @property
    def wald(self) -> Array:
        """n x n: each edge's ``|entry|^2 / variance``."""
        return np.abs(self.Y) ** 2 / np.maximum(self.variances, 1e-300)

    @cached_property
    def shunt_variances(self) -> Array:
        return self.support.shunt_variances

    @cached_property
    def expected(self) -> Array:
        """The variance that the noise predicts for each column of the residual."""
        return self.noise.residual(self.support.Y)

    @cached_property
    def whitener(self) -> Array:
        return np.diag(self.expected**-0.5)

    @cached_property
    def freedom(self) -> Array:
        return np.maximum(self.sample.m - self.support.leverage, 1e-2)

    @cached_property
    def scatter(self) -> Array:
        energy = (np.abs(self.support.residual) ** 2).sum(axis=0) + self.sample.outside
        return energy / self.freedom / self.expected

    @cached_property
    def open(self) -> Array:
        chance = UNEXPLAINED / self.sample.n
        return self.scatter > variance_limit(chance, self.sample.shape, self.freedom)

    @cached_property
    def next_levels(self) -> Array:
        return np.where(self.open, self.scatter, 1) * self.expected

    @cached_property
    def price(self) -> float:
        """Minus the log-likelihood, plus the threshold for each edge."""
        misfit = self.freedom * np.where(self.open, 1, self.scatter)
        cost = self.sample.m * np.log(self.next_levels) + misfit
        return float(cost.sum() + self.threshold * len(self.ends[0]))

    def additions(self, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
        curvature, shift = self.support.exchanges(rows, cols)
        return self.rough[0][rows, cols] / curvature, 1 / curvature, shift

    @cached_property
    def rough(self) -> list[Array]:
        """The sums over a pair's two columns, each refitted apart from the other."""
        return [M + M.T for M in self.support.additions()]
