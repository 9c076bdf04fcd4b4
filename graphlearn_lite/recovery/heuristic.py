"""The paper's heuristic: fix the most symmetric columns, shrink the system, and repeat."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from .._checks import Array, integer
from ._columns import UNSOLVED, Columns
from .estimate import Estimate


@dataclass(frozen=True, eq=False)
class Round:
    """One round of the heuristic, on the r nodes that were still open."""

    nodes: Array  #: the open nodes, in increasing order
    A: Array  #: m x r, their measurements less what the fixed entries explain
    B: Array  #: m x r, their columns of B
    X: Array  #: r x r, the l1 minimisers of that system
    scores: Array  #: r, each column's distance from its row
    accepted: Array  #: the nodes fixed in this round, best first
    solved: Array  #: the nodes whose columns needed a new l1 solve


def heuristic(
    A: Array,
    B: Array,
    *,
    s: int | str | None = None,
    gamma: float = 0.0,
    signs: bool | Array = False,
    solver: str = "fast",
    candidates: Any = None,
) -> Estimate:
    """Solve the open columns by l1, fix the s that agree best with their rows, and repeat.

    A column's score is ``sum_i |X_ij - X_ji|``.

    Parameters
    ----------
    A, B, candidates
        As :func:`~graphlearn_lite.recovery.recover` passes them on.
    s
        The number of columns fixed in a round: ``ceil(n / 2)`` if left out, any positive integer,
        or "halving" for half of those still open.
    gamma, signs, solver
        As for the method "columnwise".

    Returns
    -------
    Estimate
        Its ``steps`` hold one ``Round`` each.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> Y = gl.model.random_matrix(gl.model.star(60), rng=0)
    >>> B = gl.model.gaussian_generator(20, 60, rng=1)
    >>> result = gl.recover(B @ Y, B, method="heuristic", s="halving")
    >>> gl.model.recovered(result.Y, Y)
    True
    >>> [len(step.nodes) for step in result.steps]
    [60, 30, 15]
    """
    if isinstance(s, str) and s != "halving":
        raise ValueError(f"s must be a positive integer or 'halving', not {s!r}")
    s = ceil(B.shape[1] / 2) if s is None else s
    block = None if isinstance(s, str) else integer(s, "s", 1)
    return run_rounds(Columns(A, B, gamma, signs, candidates, solver), block)


def run_rounds(problems: Columns, block: int | None) -> Estimate:
    """Fix `block` columns in each round, or half of the open ones if it is None."""
    # Step 1: every node is open, and no entry is known.
    A, B, nodes = problems.A, problems.B, np.arange(problems.B.shape[1])
    X, status, rounds = np.zeros((nodes.size,) * 2, A.dtype), np.full(nodes.size, UNSOLVED), []
    while nodes.size:
        # Step 2: minimise the l1 norm of each open column.
        solved = problems.solve_open(X, status, nodes, A)
        W, rounding = X[np.ix_(nodes, nodes)], problems.rounding(X)

        # Step 3: score the columns. If all agree, later rounds would change nothing.
        scores = np.where(np.abs(W - W.T) > rounding, np.abs(W - W.T), 0).sum(axis=0)
        size = (block or ceil(nodes.size / 2)) if scores.any() else nodes.size
        order = nodes[rank_columns(W, scores, problems.A[:, nodes], rounding)]
        best, rest = order[:size], np.sort(order[size:])
        rounds.append(Round(nodes, A, B[:, nodes], W, scores, best, solved))

        # Step 4: each accepted column overwrites its row, and the system shrinks.
        problems.accept(X, status, best, rest)
        A, nodes = A[:, np.searchsorted(nodes, rest)] - B[:, best] @ X[np.ix_(best, rest)], rest
    return problems.estimate(X, status, tuple(rounds))


def rank_columns(W: Array, scores: Array, A: Array, rounding: float) -> Array:
    """Order the columns of W from most to least credible.

    Scores closer than `rounding` are tied. Of tied columns the sparser goes first, since a
    failed l1 solve is dense; then the one with the smaller measurements, which does less harm
    if it is wrong. No rule looks at a node's number.
    """
    levels = np.sort(scores)
    tier = np.searchsorted(levels[1:][np.diff(levels) > rounding], scores, side="right")
    non_zeros = (np.abs(W) > rounding).sum(axis=0)
    return np.lexsort((np.linalg.norm(A, axis=0), non_zeros, tier))
