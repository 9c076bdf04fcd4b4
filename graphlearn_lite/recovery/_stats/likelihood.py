"""The kernel of the fit for noise on both A and B.

A row of ``A - B Y`` has covariance ``S = noise^2 I + noise_B^2 Y^H Y``. With the true B eliminated,
the likeliest Y minimises the *cost* ``tr (A - B Y) S^-1 (A - B Y)^H``.

Y is written as ``sum_e values[e] d_e d_e^T``, with ``d = e_i - e_j`` for an edge and ``d = e_i``
for a shunt. So each unknown adds the term ``value * outer(B d, d)`` to the model of A, and the
normal matrix is the entrywise product of two Gram matrices. This also takes differences of nearly
equal voltages before they are squared, which saves their digits.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ..._checks import Array
from ...solvers.linalg import BLOCK
from ...solvers.support import RIDGE
from .fit import SETTLED, Fit
from .noise import from_residual, whitener

LARGEST_DENSE = 320
"""Beyond so many nodes this kernel is slow, and is used only where B is known to be noisy."""
REACH = 100
"""The most that one maximisation may multiply the largest entry by. See ``Likelihood.scale``."""
ENOUGH, FAR = 1e-2, 1e3
"""A step must gain this share of one entry's misfit; of the whole cost, if that misfit is FAR."""
DRAWS = 12
"""So many draws of noise give a curvature to about a third, which is enough to rank the pairs."""


def across(M: Array) -> Array:
    """``d^T M d`` at ``[i, j]``, for ``d = e_i - e_j``."""
    return M.diagonal() + M.diagonal()[:, None] - M - M.T


def along(M: Array, rows: Array, cols: Array) -> Array:
    """``M d`` for the vector d of each unknown."""
    nodes = np.zeros((M.shape[1] + 1, len(M)), M.dtype)  # rows are quick to gather; the last is 0
    nodes[:-1] = M.T
    return (nodes[rows] - nodes[np.where(rows == cols, -1, cols)]).T


def inverse(H: Array) -> Array:
    """The inverse of a positive semi-definite matrix, or of each in a stack of them, with a ridge
    on its scaled diagonal."""
    diagonal = np.linalg.diagonal(H).real
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    scale = scale[..., None] * scale[..., None, :]
    H = H * scale + RIDGE * np.eye(H.shape[-1])
    factor, invert = linalg.get_lapack_funcs(("potrf", "potri"), (H,))
    if H.ndim == 2 and len(H) and (root := factor(H))[1] == 0:  # Cholesky takes a third of the time
        upper = invert(root[0])[0]
        return (upper + np.triu(upper, 1).conj().T) * scale
    return np.linalg.inv(H) * scale


@dataclass(frozen=True, eq=False)
class Likelihood(Fit):
    """The cost at one Y. ``maximise`` moves to the best Y on the same edges."""

    Y: Array
    scale: float = np.inf
    """The spread of a Gaussian prior on the edges. On a wrong support the likelihood often grows
    as an edge goes to infinity, which merges two nodes; a search needs the prior to hold it."""

    @cached_property
    def unknowns(self) -> list[Array]:
        """The row and the column of each edge, and then of each shunt."""
        nodes = np.arange(self.sample.n * self.sample.shunts)
        return [np.append(end, nodes) for end in self.ends]

    @cached_property
    def whitener(self) -> Array:
        """L with ``L L^H = S^-1``."""
        return whitener(self.Y, *self.noise.columns)

    @cached_property
    def residual(self) -> Array:
        """``(A - B Y) L``, which is white noise of variance 1 at the truth."""
        A, B = self.sample.triangle
        return (A - B @ self.Y) @ self.whitener

    @cached_property
    def cost(self) -> float:
        """The squared norm of the whitened residual, plus the prior's share."""
        prior = self._precision @ np.abs(self._values) ** 2
        return float(np.linalg.norm(self.residual) ** 2 + prior)

    @property
    def misfit(self) -> float:
        """The cost for each degree of freedom: near 1 if the graph and the noise are right."""
        return self.cost / max(self.sample.A.size - len(self.unknowns[0]), 1)

    @property
    def price(self) -> float:
        """The cost, plus the threshold for each edge."""
        return self.cost + self.threshold * len(self.ends[0])

    @cached_property
    def correction(self) -> Array:
        """Maps a whitened residual to the change in B that accounts for its share of it."""
        return (self.Y @ self.whitener).conj().T * self.noise.columns[1]

    @cached_property
    def denoised(self) -> Array:
        """The likeliest true B, given Y."""
        return self.sample.triangle[1] + self.residual @ self.correction

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the Gauss-Newton matrix, which has the denoised B for its Jacobian."""
        return inverse(self.information(self.denoised) + np.diag(self._precision))

    @cached_property
    def wald(self) -> Array:
        """n x n: each edge's ``|entry|^2 / variance``, as the Gauss-Newton matrix has it."""
        return np.abs(self.Y) ** 2 / np.maximum(self.entry_variances(self.covariance), 1e-300)

    @cached_property
    def variances(self) -> Array:
        """n x n, of the entries of Y."""
        return self.entry_variances(self._sandwich)

    @cached_property
    def shunt_variances(self) -> Array:
        """Of the sums of its rows."""
        shunts = np.abs(self._sandwich.diagonal()[len(self.ends[0]) :])
        return shunts if self.sample.shunts else np.zeros(self.sample.n)

    @cached_property
    def freedom(self) -> Array:
        """The degrees of freedom left in each column of the residual."""
        return self.freedom_along(np.eye(self.sample.n))

    @cached_property
    def scatter(self) -> Array:
        """Each column's residual variance, as a multiple of what the noise predicts."""
        A, B = self.sample.triangle
        energy = (np.abs(A - B @ self.Y) ** 2).sum(axis=0)
        return energy / self.freedom / self.noise.residual(self.Y)

    def maximise(self, steps: int = 30) -> "Likelihood":
        """Take Gauss-Newton steps, halved where they overshoot, until the cost stops falling."""
        point, reach = self, REACH * np.abs(self.Y).max() or np.inf
        for _ in range(steps):
            step = point.covariance @ point._slope
            hopeless = point.cost if point.misfit > FAR else 0
            if np.vdot(point._slope, step).real < ENOUGH * max(1, point.misfit, hopeless):
                break
            for length in 0.5 ** np.arange(8):
                trial = replace(point, Y=point.Y + point._matrix(length * step))
                if np.abs(trial.Y).max() <= reach and trial.cost < point.cost:
                    break
            else:
                break
            point = trial
        return point

    def with_own_noise(self, *given: float | None) -> "Likelihood":
        """The maximum under the noise that the residual suggests, but for the levels given.

        A fit is only as fine as its noise asks, so the two alternate until the noise has settled.
        """
        point = self
        for _ in range(8):
            before = point.noise.residual(point.Y)
            point = replace(point, noise=from_residual(point)[0].given(*given)).maximise()
            if np.abs(np.log(point.noise.residual(point.Y) / before)).max() < SETTLED:
                break
        return point

    def on(self, edges: Array) -> "Likelihood":
        """The maximum on another support, from the start that the quadratic model suggests."""
        gone, values = np.flatnonzero(~edges[self.ends]), self._values.copy()
        values -= self.covariance[:, gone] @ inverse(self.covariance[gone][:, gone]) @ values[gone]
        values[gone] = 0
        return replace(self, edges=edges, Y=self._matrix(values)).maximise(10)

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

    def gains(self) -> Array:
        """The fall in cost that each absent pair promises: the score statistic, n x n."""
        values, variances, (rows, cols) = self.screen()
        values[rows, cols], variances[rows, cols], _ = self.additions(rows, cols)
        gains = np.triu(np.abs(values) / np.sqrt(np.where(variances > 0, variances, 1))) ** 2
        return (gains + gains.T) * self.absent

    @cached_property
    def rough(self) -> list[Array]:
        """n x n each: the slope of the cost in every pair's entry, and roughly its curvature.

        Under pure noise, the variance of the slope in a pair is the curvature in it. So fit a
        few draws of noise, and see how the slopes of what is left scatter.
        """
        B, L, rng = self.denoised, self.whitener, np.random.default_rng(0)

        def slopes(white: Array) -> Array:
            fitted = self._matrix(self.covariance @ self._projection(white, *self.unknowns))
            return -across(B.conj().T @ (white - B @ fitted @ L) @ L.conj().T)

        draws = [np.abs(slopes(rng.normal(size=B.shape))) ** 2 for _ in range(DRAWS)]
        return [slopes(self.residual), np.mean(draws, axis=0)]

    def freedom_along(self, directions: Array) -> Array:
        """The degrees of freedom that the fit leaves in ``(A - B Y) @ v``, for each column v."""
        left, right = (along(M, *self.unknowns) for M in (self.denoised, directions.T))
        taken = np.vecdot(right, right @ (self.covariance * (left.T @ left.conj()))).real
        on_A, on_B = self.noise.columns
        variance = on_A @ np.abs(directions) ** 2 + on_B @ np.abs(self.Y @ directions) ** 2
        return np.maximum(self.sample.m - taken / variance, 1e-2)

    def information(self, B: Array, *others: Array) -> Array:
        """The inner products of the terms ``B d d^T L``, among the unknowns or with other pairs."""
        products = (along(M, *self.unknowns).conj().T @ M for M in (B, self.whitener.T))
        first, second = (along(M, *(others or self.unknowns)) for M in products)
        return first * second

    def entry_variances(self, covariance: Array) -> Array:
        """n x n, from the values' covariance. A diagonal entry sums the values at its node."""
        (rows, cols), meets = self.unknowns, np.abs(along(np.eye(self.sample.n), *self.unknowns))
        variances = np.zeros(self.edges.shape)
        variances[rows, cols] = variances[cols, rows] = covariance.diagonal().real
        np.fill_diagonal(variances, ((meets @ covariance) * meets).sum(axis=1).real)
        return np.abs(variances)

    def additions(self, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
        """For each absent pair, if it alone were added: its entry of Y, the variance of that, and
        the shift in the entry of each present edge for each unit of it."""
        overlap = self.information(self.denoised, rows, cols)
        shift = self.covariance @ overlap
        left, right = (along(M, rows, cols) for M in (self.denoised, self.whitener.T))
        own = (np.linalg.norm(left, axis=0) * np.linalg.norm(right, axis=0)) ** 2
        curvature = np.maximum(own - np.vecdot(overlap.T, shift.T).real, RIDGE * own + 1e-200)
        slope = self._projection(self.residual, rows, cols)
        value = (self._slope @ shift.conj() - slope) / curvature
        return value, 1 / curvature, -shift[: len(self.ends[0])]

    def _projection(self, target: Array, rows: Array, cols: Array) -> Array:
        """The inner product of each term ``B d d^T L`` with the target."""
        weighted = target @ self.whitener.conj().T
        return np.vecdot(along(self.denoised, rows, cols).T, along(weighted, rows, cols).T)

    @cached_property
    def _sandwich(self) -> Array:
        """The covariance of the values.

        The noise that remains in the denoised B counts in the normal matrix H as if it were
        information. With it taken out to leave H0, the covariance is ``H0^-1 H H0^-1``.
        """
        remaining = np.diag(self.noise.columns[1]) - self.correction.conj().T @ self.correction
        _, s, Vh = np.linalg.svd(self.denoised, full_matrices=False)
        root = Vh.conj().T / np.maximum(s, RIDGE * s[0] + 1e-100)
        noise_share, V = np.linalg.eigh(self.sample.m * root.conj().T @ remaining @ root)
        signal = np.sqrt(np.clip(1 - noise_share, 0, 1))[:, None] * (V.conj().T * s) @ Vh
        outer = inverse(self.information(signal))
        return outer @ self.information(self.denoised) @ outer

    @cached_property
    def _values(self) -> Array:
        rows, cols = self.unknowns
        return np.where(rows == cols, self.Y.sum(axis=1)[rows], -self.Y[rows, cols])

    @cached_property
    def _precision(self) -> Array:
        """The prior's weight on each value. A shunt is a sum of up to n entries."""
        return np.where(np.equal(*self.unknowns), self.sample.n**-2.0, 1) / self.scale**2

    @cached_property
    def _slope(self) -> Array:
        return self._projection(self.residual, *self.unknowns) - self._precision * self._values

    def _matrix(self, values: Array) -> Array:
        (rows, cols), Y = self.unknowns, np.zeros(self.edges.shape, values.dtype)
        Y[rows, cols] = Y[cols, rows] = -values
        np.fill_diagonal(Y, -Y.sum(axis=1))  # a node's shunt, plus the values of its edges
        return Y
