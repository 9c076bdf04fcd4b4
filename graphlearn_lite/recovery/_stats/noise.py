"""The one model of the noise, and the two ways to estimate it: before a fit, and after."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg

from ..._checks import Array
from .data import ARITHMETIC, MISMATCH, Sample
from .significance import FALSE_ALARM, variance_limit

if TYPE_CHECKING:
    from .fit import LinearFit
    from .likelihood import Likelihood

FAINT = 2
"""A signal of less than this many times the variance of its noise, noise included, may be none."""


@dataclass(frozen=True, eq=False)
class Noise:
    """Independent Gaussian errors, of variance ``A`` in each entry of A and ``B`` in each of B.

    Rounding adds a ``floor`` to each column of A and of B.
    """

    A: float
    B: float
    floor: tuple[Array, Array]

    @property
    def columns(self) -> tuple[Array, Array]:
        """The variance in each column of A and of B, rounding included.

        A column of B without even rounding is all zeros: a reference, which no meter read.
        """
        return self.A + self.floor[0], self.B * (self.floor[1] > 0) + self.floor[1]

    def residual(self, Y: Any) -> Array:
        """The variance in each column of ``A - B Y``. Y may be sparse."""
        on_A, on_B = self.columns
        return on_A + on_B @ abs(Y) ** 2

    def given(self, A: float | None = None, B: float | None = None) -> "Noise":
        """The same, with the standard deviations that are known in place of their estimates."""
        return replace(self, A=self.A if A is None else A**2, B=self.B if B is None else B**2)

    def passive(self, sample: Sample) -> Array:
        """The nodes whose column of A is, but for noise, a multiple of their own column of B.

        In a grid these are the buses with no injection, and those whose load is a fixed impedance.
        """
        A, B = sample.triangle
        size = np.vecdot(B.T, B.T).real
        ratio = np.vecdot(B.T, A.T) / np.where(size > 0, size, 1) * sample.shunts
        return self.explains(sample, A - ratio * B, np.abs(ratio) ** 2 * self.columns[1])

    def explains(self, sample: Sample, rest: Array, extra: Array | float = 0.0) -> Array:
        """Which columns of ``rest``, in the units of A, hold no more than noise and ``extra``."""
        level = self.columns[0] + extra + (MISMATCH / ARITHMETIC) ** 2 * sample.arithmetic
        return (np.abs(rest) ** 2).sum(axis=0) <= faint(sample) * level


def faint(sample: Sample) -> float:
    """The energy up to which a column with noise of variance 1 is not known to hold a signal."""
    return FAINT * sample.m * variance_limit(FALSE_ALARM, sample.shape, sample.m)


def whitener(Y: Array, on_A: Array, on_B: Array) -> Array:
    """L with ``(L L^H)^-1 = diag(on_A) + Y^H diag(on_B) Y``, found without squaring Y."""
    root = np.linalg.qr(np.vstack([np.diag(on_A**0.5), on_B[:, None] ** 0.5 * Y]), mode="r")
    return linalg.solve_triangular(root, np.eye(len(Y)))


def from_data(sample: Sample) -> Noise:
    """The noise, without a graph. That on B is 0 unless the data prove it."""
    reference = np.count_nonzero(sample.B, axis=0) == 0
    noise = _weakest_directions(sample, ~reference)
    kept = ~(reference | noise.passive(sample))  # each of the others lowers the rank
    if noise.B > 0 and 1 < kept.sum() < (~reference).sum():
        return _weakest_directions(sample, kept)
    return noise


def from_residual(fit: "Likelihood") -> tuple[Noise, float]:
    """The noise that a fit's residual suggests, and the evidence that some of it is on B."""
    _, s, Vh = np.linalg.svd(fit.Y)
    A, B = fit.sample.triangle
    energy = (np.abs((A - B @ fit.Y) @ Vh.conj().T) ** 2).sum(axis=0)
    (on_A, on_B), evidence = _split(energy, fit.freedom_along(Vh.conj().T), np.ones(len(s)), s**2)
    return replace(fit.noise, A=on_A, B=on_B), evidence


def pooled(fit: "LinearFit") -> Noise:
    """The same with B exact: the residual of the columns that noise can account for.

    The present level is itself an estimate, so at first a column may lie further above it.
    """
    sample, noise, chance = fit.sample, fit.noise, FALSE_ALARM / fit.sample.n
    limit = variance_limit(chance, sample.shape, fit.freedom, sample.pure_error[1])
    weights = fit.freedom * (fit.scatter <= limit)
    if weights.sum() < max(1, fit.freedom.sum() / 2):
        return noise
    variances, limit = fit.scatter * fit.expected, variance_limit(chance, sample.shape, fit.freedom)
    for _ in range(4):
        noise = replace(noise, A=float(np.average(variances, weights=weights)))
        weights = weights * (variances <= limit * noise.residual(fit.support.Y))
    return noise


def proves_noise_on_B(evidence: float, shape: float, chance: float) -> bool:
    """The likelihood-ratio test of no noise on B, which errs with this chance."""
    return bool(2 * shape * evidence > variance_limit(2 * chance, 0.5, 1))


def _weakest_directions(sample: Sample, nodes: Array) -> Noise:
    """The exact ``[A, B]`` has rank n, so its n weakest directions hold only noise."""
    n, alone = int(nodes.sum()), Noise(sample.pure_error[0], 0.0, sample.rounding)
    if sample.m <= n or not 0 < n <= sample.rank or sample.arithmetic >= alone.A:
        return alone
    A, B = (M[:, nodes] for M in sample.triangle)
    variances = np.array([np.linalg.norm(M) ** 2 or 1 for M in (A, B)])
    for _ in range(3):
        scaled = np.hstack([A / variances[0] ** 0.5, B / variances[1] ** 0.5])
        weakest = np.linalg.svd(scaled)[2][n:].conj().T
        weakest = weakest @ np.linalg.svd(weakest[:n])[2].conj().T  # uncorrelated under any split
        energy = (np.abs(scaled @ weakest) ** 2).sum(axis=0)
        on_A, on_B = ((np.abs(part) ** 2).sum(axis=0) for part in (weakest[:n], weakest[n:]))
        factors, evidence = _split(energy, np.full(n, sample.m - n), on_A, on_B)
        variances = variances * factors
    proved = proves_noise_on_B(evidence, sample.shape, FALSE_ALARM / 10)
    return replace(alone, A=variances[0], B=variances[1]) if proved else alone


def _split(
    energy: Array, freedom: Array, on_A: Array, on_B: Array
) -> tuple[tuple[float, float], float]:
    """The likeliest ``(a, b)`` if each energy is a sum of squares of variance ``a on_A + b on_B``.

    Also returns the evidence for b: the fall in ``sum(freedom * log(variance))`` from b = 0.
    """
    tiny = 1e-20 * on_A.max() + 1e-300
    balance = (on_A.sum() + tiny) / (on_B.sum() + tiny)
    ratios = balance * np.logspace(-8, 8, 801)
    mixtures = on_A + tiny + ratios[:, None] * on_B
    a = np.maximum((energy / mixtures).sum(axis=1) / freedom.sum(), 1e-300)
    cost = freedom.sum() * np.log(a) + np.log(mixtures) @ freedom
    # Of the splits that fit equally well, take the most even: a level of 0 would be a false claim.
    best = np.argmin(cost + 1e-2 * np.abs(np.log(ratios / balance)))
    return (float(a[best]), float(a[best] * ratios[best])), float(cost[0] - cost[best])
