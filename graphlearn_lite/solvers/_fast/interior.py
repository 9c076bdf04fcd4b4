"""A primal-dual interior-point method that advances a whole batch in step."""

import numpy as np

from ..._checks import Array
from .newton import SIGN_WEIGHT, Newton, Point, ball_weight, inner
from .problem import Batch, keep, norms
from .start import start

MAX_STEPS = 60
GOAL, CAREFUL_GOAL = 5e-8, 1e-10  # for the relative gap, and for the error of the equations
PATIENCE = 3  # steps that hint that no x has the right signs, before a quick run gives up
SHARE = 0.97  # of the way to the boundary, in one step
LONGEST_TURN = 0.6  # of any w in one step: the slack s is only a linear model of the circle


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
