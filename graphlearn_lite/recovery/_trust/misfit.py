"""Tests of whether a residual is noise, and of what it is if it is not.

An estimated noise level grows to match any residual, so size alone proves nothing. But noise is
also even across columns, unrelated to B, steady in time, and as large in the part of A that no
symmetric matrix can explain as in the rest. A misfit breaks one of these.
"""

import numpy as np

from ..._checks import Array
from .._stats.data import Projection, Sample
from .._stats.likelihood import Likelihood
from .._stats.significance import FALSE_ALARM, variance_limit
from ..estimate import Doubt, doubt

UNEVEN = 1.5
"""Meters may differ by this factor in variance, and a given level may be off by as much."""
MOSTLY = 0.8
"""A cause must explain this share of a column's excess residual to be named; and a lack of fit
below this share of the noise is none."""
LOCAL = 4
"""A fault on one or two lines shows in no more columns than this."""
CUTS = (0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9)
"""Where the rows are cut in two, in the search for a switching."""
NO_FIT = "No sparse symmetric matrix was found that fits:"
CAUSES = (
    "The measurements may be too few for this graph, a phase shifter may make Y asymmetric, "
    "a line may have switched midway, A and B may be exchanged, or some meters may be noisier."
)


def misfits(fit: Likelihood) -> list[Doubt]:
    """The first reason found to think that no sparse symmetric matrix, or not this one, fits."""
    sample, L = fit.sample, fit.whitener
    white = (sample.A - sample.B @ fit.Y) @ L
    denoised = sample.B + white @ fit.correction
    freedom = max(sample.A.size - len(fit.ends[0]) - sample.n * sample.shunts, 1)

    typical = max(1, _typical(fit.scatter, fit.freedom))
    limit = variance_limit(FALSE_ALARM / sample.n, sample.shape, fit.freedom, freedom)
    loud = fit.scatter > typical * np.maximum(limit, UNEVEN)
    own = white @ L.conj().T / np.linalg.norm(L, axis=1)  # what the other columns do not predict
    if doubts := _patterns(sample, fit.edges, denoised, own / typical**0.5, loud):
        return doubts
    if loud.any():
        worst = np.sqrt(fit.scatter.max())
        text = f"{NO_FIT} the residual in some columns is up to {worst:.3g} times the noise."
        return [Doubt(text, np.flatnonzero(loud).tolist(), CAUSES)]

    pure, pure_freedom = Projection(white, np.linalg.solve(L, denoised.T).T, sample.m).pure_error
    rest = freedom - pure_freedom
    lack = (fit.cost - pure * pure_freedom) / max(rest, 1)
    most = max(pure * variance_limit(FALSE_ALARM, sample.shape, rest, pure_freedom), MOSTLY)
    if min(rest, pure_freedom) > 0 and lack > most:
        text = f"{NO_FIT} a dense one fits better than noise can explain."
        guess = (
            "The measurements may be too few for this graph, it may have many weak edges, or A "
            "and B may be exchanged."
        )
        return [Doubt(text, _worst(fit.scatter), guess)]
    if fit.misfit > max(UNEVEN, variance_limit(FALSE_ALARM, sample.shape, freedom)):
        text = f"{NO_FIT} the residual is {fit.misfit**0.5:.3g} times the noise."
        return [Doubt(text, _worst(fit.scatter), CAUSES)]
    return []


def _patterns(
    sample: Sample, edges: Array, denoised: Array, residual: Array, loud: Array
) -> list[Doubt]:
    """Refit each column alone, which frees it from symmetry, and then in two periods."""
    m, n = residual.shape
    cuts = sorted({round(m * share) for share in CUTS} - {0, m})
    total = (np.abs(residual) ** 2).sum(axis=0)
    alone, split, size = np.zeros(n), np.zeros(n), np.zeros(n)
    for j in range(n):
        partners = loud & loud[j] & (loud.sum() <= LOCAL)  # a faulty edge may have been dropped
        B = denoised[:, edges[j] | (np.arange(n) == j) | partners]
        r, size[j] = residual[:, j], B.shape[1]
        if size[j] + 1 < m:
            alone[j] = split[j] = _explained(B, r)
        if 2 * size[j] + 2 < m:
            split[j] = max(_explained(B[:t], r[:t]) + _explained(B[t:], r[t:]) for t in cuts)

    def significant(explained: Array, tests: int) -> Array:
        return explained > size * variance_limit(FALSE_ALARM / tests, sample.shape, size)

    def suffices(explained: Array) -> Array:
        return ~loud | (explained > MOSTLY * (total - m))

    asymmetric = significant(alone, n) & suffices(alone)
    switched = significant(split - alone, n * len(cuts) + 1) & suffices(split)
    switched &= ~(loud & asymmetric)
    for nodes, guess in (
        (switched, "Y seems to change between measurements, as when a line is switched midway."),
        (asymmetric, "Columns disagree about the entries they share, as across a phase shifter."),
    ):
        local = (nodes | loud).sum() <= max(LOCAL, n / 3)
        if nodes.any() and local and (nodes & loud).sum() >= loud.sum() / 2:
            text = "No sparse symmetric matrix fits."
            return doubt(text, np.flatnonzero(nodes | loud), guess=guess)
    nodes = (switched | asymmetric) & ~loud.any()
    return doubt(f"{NO_FIT} the residual follows B.", np.flatnonzero(nodes), guess=CAUSES)


def _explained(B: Array, r: Array) -> float:
    """The squared norm of the projection of r on the columns of B."""
    return float(np.linalg.norm(np.linalg.qr(B)[0].conj().T @ r) ** 2)


def _typical(scatter: Array, freedom: Array) -> float:
    """The pooled scatter of all but the worst third of the columns, which may hold a fault."""
    kept = np.argsort(scatter)[: max(1, 2 * len(scatter) // 3)]
    return float(np.average(scatter[kept], weights=freedom[kept]))


def _worst(scatter: Array) -> list[int]:
    return np.flatnonzero(scatter >= (scatter.max() + np.median(scatter)) / 2).tolist()
