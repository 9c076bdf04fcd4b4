"""A starting point for the interior-point method, from a cheap first-order one.

A step of Chambolle and Pock's splitting is two products with the Q that all problems share. It soon
finds the large entries of x, and would be slow to prove anything.
"""

from typing import Any

import numpy as np

from ..._checks import Array
from .newton import SIGN_WEIGHT, Point, ball_weight
from .problem import Batch, norms, with_signs

ROUNDS, STEPS = 6, 10  # together they cost about one Newton step, and save six
COLD = 1e4  # the mu of a cold start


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
