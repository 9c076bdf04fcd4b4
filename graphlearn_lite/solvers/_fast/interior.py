"""A primal-dual interior-point method that advances a whole batch in step.

It starts from a cheap first-order method. A step of Chambolle and Pock's splitting is two products
with the Q that all problems share. It soon finds the large entries of x, and would be slow to prove
anything.
"""

from typing import Any

import numpy as np

from ..._checks import Array
from .newton import SIGN_WEIGHT, Newton, Point, ball_weight, inner
from .problem import Batch, keep, norms, with_signs

MAX_STEPS = 60
GOAL, CAREFUL_GOAL = 5e-8, 1e-10  # for the relative gap, and for the error of the equations
PATIENCE = 3  # steps that hint that no x has the right signs, before a quick run gives up
SHARE = 0.97  # of the way to the boundary, in one step
LONGEST_TURN = 0.6  # of any w in one step: the slack s is only a linear model of the circle
ROUNDS, STEPS = 6, 10  # together they cost about one Newton step, and save six
COLD = 1e4  # the mu of a cold start


def interior_point(batch: Batch, *, careful: bool) -> tuple[Array, Array]:
    """Return the best x (p x n) and y (p x m) reached. A problem leaves once it is done.

    A `careful` run starts cold, aims lower, solves each step more accurately, and does not give up.
    """
    at, p = start(batch, cold=careful), len(batch.b)
    x, y = np.zeros_like(at.w), np.zeros_like(at.y)
    rows, best, before, idle = np.arange(p), np.full(p, np.inf), np.full(p, np.inf), np.zeros(p)
    for _ in range(MAX_STEPS):
        now, gap, weight = at.t * at.w, inner(at.t, at.s), at.t.shape[1]
        residual, size = batch.b - batch.Q.forward(now), np.abs(now).sum(axis=1)
        if batch.signs is not None:
            gap += inner(now, at.g)
            weight += SIGN_WEIGHT * inner(batch.signs, batch.signs)
        if batch.radii is not None:
            gap, weight = gap + at.eta * at.r, weight + ball_weight(batch)
            residual -= batch.radii * at.u / np.maximum(norms(at.u), 1)[:, None]
        mu, gap, proved = gap / weight, gap[:, 0] / size, 1 - batch.bound(at.y) / size
        error = np.maximum(np.maximum(gap, np.abs(proved)), norms(residual))
        better, best = error < best, np.fmin(best, error)
        x[rows[better]], y[rows[better]] = now[better], at.y[better]
        if batch.signs is not None and not careful:  # the bound passes the norm, and the gap stays
            idle, before = (idle + 1) * (proved < 0) * (gap > 0.7 * before), gap
        going = (error > (CAREFUL_GOAL if careful else GOAL)) & (gap > 1e-14) & (idle < PATIENCE)
        if not going.any():
            break
        if not going.all():
            rows, best, before, idle, mu = keep(going, rows, best, before, idle, mu)
            batch, at = batch[going], Point(*keep(going, *at))
        at = _advance(Newton(batch, at, careful=careful), mu)
    return x, y


def _advance(system: Newton, mu: Array) -> Point:
    """Take one step. As in Mehrotra's method, a trial towards mu = 0 shows how low to aim."""
    at, trial = system.at, system.step(system.at, 0.0)
    reach = np.minimum(*_lengths(system, trial, 1.0))
    trial = system.step(_between(at, trial, np.sqrt(reach), np.sqrt(reach)), (1 - reach) ** 2 * mu)
    bold = system.batch.radii is None and not system.careful  # the ball's curvature punishes haste
    share = np.clip(reach**2, SHARE, 0.999) if bold else SHARE
    return _between(at, trial, *_lengths(system, trial, share))


def _between(at: Point, to: Point, for_t: Array, for_rest: Array) -> Point:
    """Go part of the way from one point to another."""
    rest = (a + for_rest * (b - a) if a.size else a for a, b in zip(at[1:], to[1:], strict=True))
    return Point(at.t + for_t * (to.t - at.t), *rest)


def _lengths(system: Newton, to: Point, share: Array | float) -> list[Array]:
    """Return how far t may go, and the rest: `share` of the way to the boundary, and at most 1."""
    at, batch = system.at, system.batch
    kept = [np.minimum(to.s / at.s, 1 - np.abs(to.w - at.w) / LONGEST_TURN)]
    if batch.signs is not None:  # g is 0 / 0 where there is no sign, and fmin skips that
        w, g = to.w.view(float) / at.w.view(float), to.g.view(float) / at.g.view(float)
        kept.append(np.minimum(w, g))
    if batch.radii is not None:
        kept += [to.eta / at.eta, to.r / at.r]
    least = (to.t / at.t).min(axis=1), np.fmin.reduce(np.hstack(kept), axis=1)
    return [share / np.maximum(1 - part[:, None], share) for part in least]


def start(batch: Batch, *, cold: bool) -> Point:
    """Return a point near the central path. The stiller the splitting, the smaller its mu.

    The splitting also looks still when x has very far to go, so a `cold` start is far back.
    """
    usual = len(batch.Q.lengths) ** -0.5  # the size of an entry of a dense x
    x, y, cut, change = _split(batch, 2.5 * usual)
    y, mu = y.astype(batch.b.dtype), (change.astype(float) / 4 + 1e-7) * usual
    if cold:
        y, mu, cut = y / 100, mu + COLD, cut + 4 * COLD
    w = batch.Q.adjoint(y)
    excess = np.abs(x) - 0.4 * cut * (1 - np.abs(with_signs(w, batch.signs)) ** 2)
    t = (excess + np.sqrt(excess**2 + 3 * cut * mu)) / 2  # a smooth max(excess, 0)
    g = u = eta = r = np.empty((len(y), 0))
    if batch.signs is not None:  # choose g so that t (w + g) g is on the path
        parts, signs = w.view(float), batch.signs.view(float)
        products = (SIGN_WEIGHT * mu / t).repeat(signs.size // t.size, axis=1)
        g = ((np.sqrt(parts**2 + 4 * products) - signs * parts) * signs / 2).view(w.dtype)
        w = w + g
    if batch.radii is not None:
        eta = 2 * ball_weight(batch) * mu + norms(batch.radii * y)[:, None]
        u, r = batch.radii * y / eta, ball_weight(batch) * mu / eta
    return Point(t, y, w, mu / t, g, u, eta, r)


def _split(batch: Batch, first_cut: float) -> tuple[Array, Array, Array, Array]:
    """In single precision, shrink each entry by `cut` and correct for the measurements, in turn.

    Returns x and y, and as columns the last cut and the length of the last step.
    """
    Q, b, radii, signs = batch.Q, *map(_single, (batch.b, batch.radii, batch.signs))
    trust = 1 if radii is None else 1 / (1 + radii**2)  # in each equation
    x, y, cut = Q.adjoint(trust * b), np.zeros_like(b), np.full_like(b[:, :1].real, first_cut)
    for _ in range(ROUNDS):
        for _ in range(STEPS):
            new = with_signs(x + Q.adjoint(y), signs)
            new *= 1 - cut / np.maximum(np.abs(new), cut)
            dx = new - x
            dy = trust * (y + b - Q.forward(new + dx)) - y
            x, y = x + 1.5 * dx, y + 1.5 * dy
            if radii is not None:  # this makes the residual e∘u with ‖u‖ = 1, once y is still
                trust = 1 / (1 + radii**2 / (norms(radii * y)[:, None] + 1e-18))
        if radii is not None:  # while x is sparse, go on to look for entries as small as the noise
            sparse = np.count_nonzero(new, axis=1, keepdims=True) < b.shape[1] / 2
            ratio = np.where(sparse, np.clip(radii[:, -1:] / (3 * cut), 0.25, 1), 1)
            y, cut = ratio * y, ratio * cut
    return new, y / cut, cut, np.hypot(norms(dx), norms(dy))[:, None]


def _single(M: Any) -> Any:
    return None if M is None else M.astype(np.complex64 if M.dtype.kind == "c" else np.float32)
