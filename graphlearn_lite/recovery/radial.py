"""Feeders: the graph is a tree without shunts, so each line's drop is a multiple of its flow."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import Array, by_bus, flag, integer, number
from ._stats.data import ARITHMETIC, Data, Mask, distinct_rows
from ._stats.significance import edge_threshold
from ._stats.trees import Readings, Tree, best_tree, beyond, phase_vectors
from ._trust.faults import diagnose
from ._trust.tree import about_gains, answer
from .estimate import Estimate

SEARCHES, ROUNDS = 2, 40
"""The first corrections of the readings are large, so the tree is sought anew. Later ones shrink
about tenfold each round on a feeder whose voltage drops by a tenth."""


def radial(
    A: Array,
    B: Array,
    *,
    gains: float = 0.0,
    phases: int = 1,
    candidates: Mask = None,
    shunts: bool = False,
) -> Estimate:
    """Peel leaves under noise, and fit each line's impedance to its voltage drop and its flow.

    Parameters
    ----------
    A, B, candidates
        As :func:`~graphlearn_lite.recovery.recover` passes them on.
    gains
        Each meter has a fixed gain error, with this standard deviation both in ratio and in phase
        (radians). The standard errors allow for the part of it that no data can reveal.
    phases
        Node ``phases * k + p`` is phase p of bus k, and every line has all the phases.
    shunts
        Must be false.

    Returns
    -------
    Estimate
        With standard errors. It is not trusted if the network has a loop, or shunts that matter.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> feeder = gl.grid.radial_feeder(12, rng=0)
    >>> A, B = gl.grid.metered_data(feeder, 400, rng=1, noise_B=1e-6)
    >>> gl.recover(A, B, method="radial")
    <Result of radial: 12 nodes, 11 edges, trusted>
    """
    gains, phases = number(gains, "gains", 0, 0.1), integer(phases, "phases", 1)
    if flag(shunts, "shunts"):
        raise ValueError("method 'radial' is for feeders without shunts; leave out shunts=True")
    causes = partial(diagnose, Data(A, B), gains=not gains)
    A, B = (by_bus(M, phases) for M in distinct_rows(A, B))
    n, vectors = A.shape[1], phase_vectors(phases)
    pairs = np.ones((n * phases,) * 2, bool) if candidates is None else candidates.toarray()
    allowed = pairs.reshape(n, phases, n, phases).any(axis=(1, 3)) & ~np.eye(n, dtype=bool)
    if not gains:
        tree = best_tree(Readings(A, B, allowed, vectors[:, :, None] * vectors[:, None]))
        return answer(tree, tree.readings.basis, causes)

    # What is left of the gains differs by phase, so the fitted blocks need not be symmetric.
    basis = np.eye(phases**2).reshape(-1, phases, phases)
    spread = gains * (1 + np.iscomplexobj(A)) ** 0.5
    swings = beyond(A, B.mean(axis=1)).T  # a shunt's current must not pass for a gain error
    on_A, unsure = np.stack([_balance(I.T, spread) for I in swings], axis=2)
    unsure = unsure.real
    A, on_B = A * on_A, np.ones_like(on_A)

    def calibrated(tree: Tree) -> Readings:
        V = tree.readings.voltages
        level = V.mean(axis=1, keepdims=True)
        rest = V - level - tree.splits @ np.einsum("tlq,lqp->tlp", tree.flows(), tree.impedances)
        on_B[:] *= 1 + (level.conj() * rest).sum(axis=0) / ((abs(level) ** 2).sum(axis=0) + 1e-300)
        return Readings(A, B / on_B, allowed, basis, offsets=True)

    tree = settled(Readings(A, B, allowed, basis, offsets=True), calibrated)
    # A gain that all voltage meters share scales Y, and so does one that all current meters share.
    scale = 2 * spread**2 / n + (np.abs(tree.incidence) @ unsure.max(axis=1))
    estimate = answer(tree, basis, causes, scale, (unsure * np.abs(A) ** 2).sum() / len(A))
    return replace(estimate, doubts=about_gains(tree, on_A, on_B, spread))


def settled(readings: Readings, corrected: Callable[[Tree], Readings]) -> Tree:
    """Find a tree, correct the readings by what it shows, and repeat until nothing changes."""
    tree = best_tree(readings, 0)
    for attempt in range(ROUNDS):
        before, tree = tree, Tree(corrected(tree), tree.incidence)
        if attempt < SEARCHES:
            anew = best_tree(tree.readings, None if attempt else 0)
            tree = min(tree.improved(), anew, key=lambda tree: tree.price)
        elif tree.price > before.price - 1:
            break
    return tree.improved()


def _balance(A: Array, spread: float) -> tuple[Array, Array]:
    """The factors, of mean 1, that make the currents of each snapshot sum to 0 as far as noise and
    the meters' spread allow; and the variance of each factor.

    True currents have a null vector of ones. So along each singular vector of A, the part of that
    vector is a gain error, unless it is far too large for one; what A holds there is noise.
    """
    (m, n), (_, s, Vh) = A.shape, np.linalg.svd(np.linalg.qr(A, mode="r"))
    s, parts = np.pad(s, (0, n - len(s))), Vh.sum(axis=1)
    null = np.abs(parts) ** 2 > spread**2 * edge_threshold(n, 0.5)
    noise = np.linalg.norm((s * parts)[null]) ** 2 / max(m - n + 1, 1) + (ARITHMETIC * s[0]) ** 2
    kept = np.where(null, 1, (noise + 1e-300) / (noise + (s * spread) ** 2 + 1e-300))
    factors = Vh.conj().T @ (kept * parts)
    return factors / factors.mean(), spread**2 * np.abs(kept @ np.abs(Vh) ** 2 - 1 / n)
