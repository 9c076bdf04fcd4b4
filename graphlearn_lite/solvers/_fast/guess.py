"""The short cut for exact data: guess a sparse solution, then look for its dual vector.

Nothing here is trusted. A guess that fits the data need not have the least ℓ1 norm, so it stands
only if `Batch.gap` accepts the pair.
"""

import numpy as np

from ..._checks import Array
from ..linalg import squared
from .problem import FEASIBILITY, Batch, keep, norms, with_signs

AIM = 0.999  # the dual search pushes |Qᴴy| towards this, so that it passes 1 in finitely many steps


def guess(batch: Batch) -> tuple[Array, Array]:
    """Return candidates x (p x n) and y (p x m), which are zero where there is no sparse fit."""
    support = _pursue(batch)
    x, y = np.zeros(support.shape, batch.b.dtype), np.zeros_like(batch.b)
    if (found := np.flatnonzero(support.any(axis=1))).size:
        batch, support = batch[found], support[found]
        fit = _Fit(batch, support)
        x[found], y[found] = with_signs(fit.x, batch.signs), _dual_vector(batch, fit)
    return x, y


def _pursue(batch: Batch) -> Array:
    """Add the column of Q that shrinks each residual most, until it is zero; return the supports.

    This is orthogonal least squares. A support that outgrows half the rows comes back empty.
    """
    Q, (p, m) = batch.Q, batch.b.shape
    support = np.zeros((p, len(Q.lengths)), bool)
    rows, residual = np.arange(p), batch.b.copy()
    match = Q.adjoint(residual)
    unused = np.tile(Q.lengths, (p, 1))  # each column's squared distance from the span so far
    floor = 1e-12 * Q.lengths.max()
    basis = np.empty((p, 0, m), residual.dtype)
    for _ in range(min(m, m // 2 + 2)):
        best = (squared(match) / np.maximum(unused, floor)).argmax(axis=1)
        support[rows, best] = True
        new = Q.columns(best)
        new -= (np.vecdot(basis, new[:, None])[:, None] @ basis)[:, 0]
        new /= norms(new)[:, None]
        basis = np.concatenate([basis, new[:, None]], axis=1)
        along, overlap = np.vecdot(new, residual)[:, None], Q.adjoint(new)
        residual -= along * new
        match -= along * overlap
        unused -= squared(overlap)
        going = norms(residual) > FEASIBILITY
        rows, residual, match, unused, basis = keep(going, rows, residual, match, unused, basis)
        if not rows.size:
            break
    support[rows] = False
    return support


class _Fit:
    """Least squares on each problem's columns Q_S, which are padded with zeros to one size."""

    def __init__(self, batch: Batch, support: Array) -> None:
        b, counts = batch.b[..., None], support.sum(axis=1)
        used = np.arange(counts.max()) < counts[:, None]
        self.columns = np.zeros((*used.shape, b.shape[1]), b.dtype)
        self.columns[used] = batch.Q.columns(support.nonzero()[1])
        self.inverse = np.linalg.pinv(self.columns.mT)
        self.values = self.inverse @ b
        self.values[np.abs(self.values) < FEASIBILITY] = 0  # a column that later ones made needless
        self.x = np.zeros(support.shape, b.dtype)
        self.x[support] = self.values[used, 0]


def _dual_vector(batch: Batch, fit: _Fit) -> Array:
    """Look for y with Qᴴy = x/|x| on the support and |Qᴴy| ≤ 1 elsewhere.

    Start from the shortest y that meets the equations, and descend on the excess without leaving
    them. Each step has Polyak's length.
    """
    Q, columns, lift = batch.Q, fit.columns, fit.inverse.conj()
    y = (np.sign(fit.values).mT @ lift)[:, 0]
    result, rows, outside, step = y.copy(), np.arange(len(y)), fit.x == 0, np.zeros_like(y)
    for _ in range(max(25, y.shape[1] // 2)):  # the larger the problem, the more a success saves
        z = with_signs(Q.adjoint(y), None if batch.signs is None else batch.signs[rows])
        size = np.abs(z) * outside
        # No step is longer than the way to a solution, so a long one shows that there is none.
        going = (size.max(axis=1) > 1) & (norms(step) ** 2 < size.shape[1] / 2)
        result[rows] = y
        rows, y, z, size, step = keep(going, rows, y, z, size, step)
        outside, columns, lift = keep(going, outside, columns, lift)
        if not rows.size:
            break
        excess = np.maximum(size - AIM, 0)
        slope = Q.forward(z * (excess / np.maximum(size, AIM)))
        slope -= (np.vecdot(columns, slope[:, None])[:, None] @ lift)[:, 0]
        step = slope * (np.vecdot(excess, excess) / np.vecdot(slope, slope).real)[:, None]
        y = y - step
    return result
