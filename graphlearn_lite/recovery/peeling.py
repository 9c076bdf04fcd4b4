"""Peeling: a graph of degeneracy d from d + 2 exact measurements."""

import numpy as np

from .._checks import Array
from ._peel.peeler import Peeler
from ._stats.data import EXACT, Data, Mask
from .estimate import Estimate, doubt

LONG_SEARCH = 5e8
"""The search that may pass without a success: every triple, for each of 1,000 nodes."""


def peeling(A: Array, B: Array, *, candidates: Mask = None, shunts: bool = True) -> Estimate:
    """Settle the columns of Y one by one, each time one with few unknown entries.

    With R the open nodes, look for a node j and k others U in R such that
    ``A_j - sum(B_i Y_ij for i not in R)`` lies in the span of ``B_j`` and ``B_U``, where
    k + 1 < m. Solve, copy column j into row j, and remove j from R. Every k up to 3 is tried, and
    larger ones once few nodes are left.

    Parameters
    ----------
    A, B, candidates, shunts
        As :func:`~graphlearn_lite.recovery.recover` passes them on. Without shunts, one
        measurement fewer is enough.

    Returns
    -------
    Estimate
        Each of its ``steps`` has a ``node`` and its ``neighbours`` U. After a stall, the entries
        among the nodes that remain are zero.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> Y = gl.model.random_matrix(gl.model.star(50), rng=0)
    >>> B = gl.model.gaussian_generator(3, 50, rng=1)
    >>> gl.recover(B @ Y, B, method="peeling")
    <Result of peeling: 50 nodes, 49 edges, trusted>
    """
    data = Data(A, B, candidates, shunts)
    return report(data, Peeler(data.exact, LONG_SEARCH).run())


def report(data: Data, peeler: Peeler) -> Estimate:
    """What a run of peeling settled, and what it did not."""
    rest = np.flatnonzero(peeler.open)
    cause = "no few entries explain their columns with a measurement to spare"
    if peeler.spent > peeler.patience:
        cause = "the search for three neighbours grew too long"
    text = f"Peeling left {len(rest)} of {peeler.data.n} nodes unsettled, since {cause}."
    doubts, remarks = doubt(f"{text} The entries among them are unknown.", rest), []
    precision = peeler.precision if peeler.misfits else 0.0
    if precision > EXACT:
        digits = round(0.5 - np.log10(precision))
        remarks.append(f"The data are good to about {digits} digits, and were fitted to that.")
    Y = peeler.matrix(peeler.precision)
    return Estimate(Y, doubts, remarks, peeler.steps, precision=precision, data=data)
