"""A primal-dual interior-point method that advances a whole batch in step."""

import numpy as np

from ..._checks import Array
from .newton import SIGN_WEIGHT, Newton, Point, ball_weight, inner
from .problem import Batch, norms, with_signs

MAX_STEPS = 60
GOAL, CAREFUL_GOAL = 5e-8, 1e-10  # for the relative gap, and for the error of the equations
PATIENCE = 3  # steps that hint that no x has the right signs, before a quick run gives up
WARM_UP = 40  # first-order steps. Each costs a thirtieth of a Newton step, and they save about five
SHARE = 0.97  # of the way to the boundary, in one step
LONGEST_TURN = 0.6  # of any w in one step: the slack s is only a linear model of the circle


def interior_point(batch: Batch, *, careful: bool) -> tuple[Array, Array]:
    """Return the best x (p x n) and y (p x m) reached. A problem leaves once it is done.

    A `careful` run aims lower, solves each step more accurately, and does not give up.
    """
    at, p = _start(batch), len(batch.b)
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
            rows, best, before, idle, mu = (part[going] for part in (rows, best, before, idle, mu))
            batch, at = batch[going], Point(*(part[going] for part in at))
        at = _advance(Newton(batch, at, careful=careful), mu)
    return x, y


def _start(batch: Batch) -> Point:
    """Take some steps of Douglas-Rachford splitting, and centre the point that they reach."""
    Q, usual = batch.Q, 1 / np.sqrt(len(batch.Q.lengths))  # the size of an entry of a dense x
    trust = 1 if batch.radii is None else 1 / (1 + batch.radii**2)  # in each equation
    v, cut = Q.adjoint(trust * batch.b), 2.5 * usual
    for _ in range(WARM_UP):
        x = with_signs(v, batch.signs)
        x = x * (1 - cut / np.maximum(np.abs(x), cut))
        y = trust * (batch.b - Q.forward(2 * x - v))
        change = x - v + Q.adjoint(y)
        v += 1.5 * change
    # The nearer the splitting is to rest, the further along the central path we can start.
    y, mu = y / cut, (norms(change)[:, None] / 4 + 1e-4) * usual
    w = Q.adjoint(y)
    excess = np.abs(x) - usual * (1 - np.abs(with_signs(w, batch.signs)) ** 2)
    t = (excess + np.sqrt(excess**2 + 8 * usual * mu)) / 2  # a smooth max(excess, 0)
    g = u = eta = r = np.empty((len(y), 0))
    if batch.signs is not None:  # choose g so that t (w + g) g is on the path
        parts, signs = w.view(float), batch.signs.view(float)
        products = (SIGN_WEIGHT * mu / t).repeat(signs.size // t.size, axis=1)
        g = ((np.sqrt(parts**2 + 4 * products) - signs * parts) * signs / 2).view(w.dtype)
        w = w + g
    if batch.radii is not None:
        eta = 2 * (ball_weight(batch) * mu + norms(batch.radii * y)[:, None])
        u, r = batch.radii * y / eta, ball_weight(batch) * mu / eta
    return Point(t, y, w, mu / t, g, u, eta, r)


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
