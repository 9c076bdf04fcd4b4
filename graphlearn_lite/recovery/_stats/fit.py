"""The fit of Y on a graph.

There is one fit, with two kernels. With B exact, the columns of ``A - B Y`` are independent, the
fit is weighted least squares, and its equations are sparse: that is :class:`LinearFit`. With noise
on B they are correlated, and the equations are dense: that is ``likelihood.Likelihood``.
Only the dense kernel weighs the pairs that a graph lacks, as the verdict must; it serves an exact B
too. The sparse one gives the verdict its weights, and ``greedy`` its hundreds of fits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import Array
from ...solvers.support import SupportFit, fit_support, symmetric_matrix
from ..estimate import Estimate
from .data import Sample
from .noise import Noise
from .significance import edge_threshold, variance_limit

SETTLED = 0.5
"""Weights that are right to this much, in logarithm, fit almost as well as the right ones."""
UNEXPLAINED = 0.01
"""The chance that noise alone makes some column look as if it lacked an edge."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The likeliest Y on a graph. Each kernel adds ``Y``, and the ``variances`` of its entries."""

    sample: Sample
    noise: Noise
    edges: Array
    """The graph, as a symmetric mask that is false on its diagonal."""

    @cached_property
    def ends(self) -> tuple[Array, ...]:
        """The two nodes of each edge."""
        return np.nonzero(np.triu(self.edges))

    @property
    def absent(self) -> Array:
        """The mask of the pairs that may be edges, and are not."""
        return self.sample.allowed & ~self.edges

    @cached_property
    def threshold(self) -> float:
        """The fall in cost that makes a pair an edge."""
        return edge_threshold(self.sample.pairs, self.sample.shape)

    def estimate(self: Any, steps: list[sparse.csr_array]) -> Estimate:
        """This fit as a method's answer."""
        return Estimate(
            sparse.csr_array(self.Y, dtype=self.sample.dtype),
            steps=steps,
            noise=self.noise.A**0.5,
            noise_B=self.noise.B**0.5,
            standard_errors=sparse.csr_array(np.sqrt(self.variances)),
        )


@dataclass(frozen=True, eq=False)
class LinearFit(Fit):
    """The kernel for an exact B: least squares, in which column j has the variance ``levels[j]``.

    A column is *open* if its residual is too large for noise. Its level is then the size of that
    residual, so that a missing edge or a fault does not drag the neighbours' entries with it.
    """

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
        """The fit itself."""
        rows, cols = np.nonzero(np.triu(self.edges) | np.eye(self.sample.n, dtype=bool))
        A, B = self.sample.inside
        return fit_support(A, B, rows, cols, 1 / self.levels, shunts=self.sample.shunts)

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
    def expected(self) -> Array:
        """The variance that the noise predicts for each column of the residual."""
        return self.noise.residual(self.support.Y)

    @cached_property
    def freedom(self) -> Array:
        """The degrees of freedom left in each column of the residual."""
        return np.maximum(self.sample.m - self.support.leverage, 1e-2)

    @cached_property
    def scatter(self) -> Array:
        """Each column's residual variance, as a multiple of what the noise predicts."""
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
