"""Feeders whose meters give no angles: peel leaves on the DistFlow equation.

Along a line of impedance ``r + jx``, half of ``|V|^2`` falls by exactly ``r P + x Q``, where P and
Q are the mean of the powers at its two ends. Those are sums of injections, once half of each
line's loss is charged to each of its ends. The losses depend on r and x, so the two alternate.
"""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._checks import Array, by_bus, matrix
from ._stats.data import distinct_rows
from ._stats.trees import Readings, Tree
from ._trust.tree import answer
from .api import node_names
from .radial import settled
from .result import Result

BASIS, UNITS = np.eye(2)[:, :, None], np.array([1, 1j])
"""The unknowns r and x multiply P and Q; and they are these parts of the impedance."""


def from_magnitudes(P: Any, Q: Any, V: Any, labels: Iterable[Hashable] | None = None) -> Result:
    """Recover a feeder's admittance matrix from powers and voltage magnitudes, without angles.

    The feeder must be a tree without shunts, metered at every bus, the substation included.

    Parameters
    ----------
    P, Q
        The real and the reactive power that each bus injects, so negative at a load: m x n.
    V
        The magnitude of each bus's voltage, m x n. Per unit gives Y in per unit; watts and volts
        give siemens.
    labels
        A name for each of the n buses; 0 to n - 1 if left out.

    Returns
    -------
    Result
        With the complex Y, its standard errors, and a verdict. To tell a line's resistance from
        its reactance, the power factor of its flow must vary.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> feeder = gl.grid.radial_feeder(12, rng=0)
    >>> I, V = gl.grid.metered_data(feeder, 50, rng=1)
    >>> S = V * I.conj()
    >>> result = from_magnitudes(S.real, S.imag, abs(V))
    >>> result.trusted, np.allclose(result.Y, feeder.Y)
    (True, True)
    """
    P, Q, V = (matrix(M, name) for M, name in zip((P, Q, V), "PQV", strict=True))
    if not P.shape == Q.shape == V.shape:
        raise ValueError(f"P, Q and V must have one shape, not {P.shape}, {Q.shape} and {V.shape}")
    if any(map(np.iscomplexobj, (P, Q, V))) or V.min() <= 0:
        raise ValueError("P and Q must be real, and V must hold magnitudes, which are above 0")
    names, allowed = node_names(labels, V.shape[1]), ~np.eye(V.shape[1], dtype=bool)
    P, Q, V = distinct_rows(P, Q, V)
    powers, half_squares = np.stack([P, Q], axis=2), by_bus(V**2 / 2, 1)

    def squared_currents(tree: Tree) -> Array:
        """``|S|^2 / |V|^2`` in the middle of each line, where ``|V|^2`` is less than the mean of
        the ends by ``|z I|^2 / 4``. That is a quadratic equation in ``|I|^2``."""
        S, ends = (tree.flows() ** 2).sum(axis=2), V**2 @ np.abs(tree.incidence.T) / 2
        root = np.sqrt(np.maximum(ends**2 - (tree.z**2).sum(axis=1) * S, 0))
        return 2 * S / (ends + root)

    def less_losses(tree: Tree) -> Readings:
        losses = np.abs(tree.incidence.T) @ (squared_currents(tree)[:, :, None] * tree.z) / 2
        # Under a hopeless fit, keep the iteration from running away.
        losses = np.clip(losses, -np.abs(powers).max(), np.abs(powers).max())
        return Readings(powers - losses, half_squares, allowed, BASIS)

    tree = settled(Readings(powers, half_squares, allowed, BASIS), less_losses)
    errors = np.sqrt(tree.variances.sum(axis=1))
    unsure = np.linalg.norm(squared_currents(tree) @ errors) ** 2  # of the total loss
    estimate = answer(tree, UNITS[:, None, None], losses=unsure)
    return Result((P - 1j * Q) / V, V, estimate, "from_magnitudes", names, None)
