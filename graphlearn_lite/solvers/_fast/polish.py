"""Turn an interior point, where no entry is quite zero, into a solution with exact zeros."""

import numpy as np

from ..._checks import Array
from .newton import cholesky, inner, solve_each, times
from .problem import OPTIMALITY, Batch, norms, with_signs

CUTS = (1e-6, 1e-8, 1e-11)  # what may count as zero, beside the largest entry; tried in turn
DUST = 1e-13  # rounding error
RIDGE = 1e-10  # lets a support with fewer entries than equations be fitted like any other


def polish(batch: Batch, x: Array, y: Array) -> tuple[Array, Array]:
    """Return the sparsest version of each x that y certifies (else x itself), and the gaps."""
    x, gap, rows = x.copy(), batch.gap(x, y), np.arange(len(x))
    for cut in CUTS:
        trial = _refit(batch[rows], without_dust(x[rows], cut), y[rows])
        trial_gap = batch[rows].gap(trial, y[rows])
        good = trial_gap <= OPTIMALITY
        x[rows[good]], gap[rows[good]] = trial[good], trial_gap[good]
        rows = rows[~good]
        if not rows.size:
            break
    return x, gap


def without_dust(x: Array, cut: float) -> Array:
    """Return x with zeros for the real and imaginary parts below `cut` times a row's largest."""
    size = np.abs(x.view(float))
    return np.where(size > cut * size.max(axis=1, keepdims=True), x.view(float), 0.0).view(x.dtype)


def _refit(batch: Batch, x: Array, y: Array) -> Array:
    """Make x meet the measurements again. Large parts move most, which keeps signs and zeros."""
    Q, weights = batch.Q, np.sqrt(np.abs(x.view(float))).view(x.dtype)
    radii = np.ones(y.shape) if batch.radii is None else batch.radii + DUST
    ridge = RIDGE * (radii / radii.max(axis=1, keepdims=True)) ** 2
    factors = cholesky(Q.normal(weights, np.zeros_like(x)), ridge)[0]
    noise = 0 if batch.radii is None else radii**2 * y / norms(radii * y)[:, None]  # as y implies
    x = x + times(weights, Q.adjoint(solve_each(factors, batch.b - noise - Q.forward(x))))
    residual = batch.b - Q.forward(x)
    move = times(weights, Q.adjoint(solve_each(factors, residual)))
    if batch.radii is not None:  # go towards least squares only until the residual's norm is 1
        u, gain = residual / radii, Q.forward(move) / radii
        excess, along = inner(u, u) - 1, inner(u, gain)
        move *= excess / (along + np.sqrt(np.fmax(along**2 - excess * inner(gain, gain), 0)))
    return with_signs(without_dust(x + move, DUST), batch.signs)
