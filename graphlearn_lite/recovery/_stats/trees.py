"""The tree that explains the data best, found by peeling leaves and then moving lines.

On a tree the injections alone fix each line's flow, and the drop along the line is its impedance
times that flow. So the voltages are linear in the impedances, and their noise biases nothing,
however little they move.

A tree is its incidence matrix, with the row ``e_u - e_v`` for each line. Column e of the
pseudo-inverse is then line e's *split* p: the nodes on u's side, less their share of all nodes.
The line carries ``A p``, and adds ``z * outer(A p, p)`` to the voltages. A line may have several
unknowns z, each with an A of its own: six on three phases, and two if P and Q are read apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ..._checks import Array
from ...solvers.support import RIDGE, blocks
from .data import ARITHMETIC, triangular
from .likelihood import LARGEST_DENSE, across, inverse
from .significance import edge_threshold

DETOURS, MOST_DETOURS = 12, 150
"""The way to a better tree can lead through worse ones. So many moves are tried, and trees."""
WORK = 3e9
"""A round of moves costs the cube of the number of unknowns. So much takes about a minute."""
NO_TREE = 10
"""A tree that leaves this many times the noise's variance is no answer, and needs no polish."""
STALLED = 0.97
"""On a mesh, rounds that leave this share of the misfit can go on for minutes, to no purpose."""


class Readings:
    """What a tree has to explain, rotated so that the strongest patterns of injection come first.

    A and B are snapshots x buses x channels. A line's drop is its flow times a combination of the
    matrices in ``basis``. With ``offsets``, a bus's voltage may also hold any multiple of the
    common voltage, which is what a gain error, a shunt or a transformer adds.
    """

    def __init__(
        self, A: Array, B: Array, allowed: Array, basis: Array, offsets: bool = False
    ) -> None:
        self.injections, self.voltages, self.allowed, self.basis = A, B, allowed, basis
        m, n, channels = A.shape
        if not allowed.any():
            raise ValueError("a feeder needs at least two buses, and a candidate line between them")
        self.floor = float(ARITHMETIC * np.abs(B).max()) ** 2 or 1e-300
        """A variance below which there is nothing but floating-point error."""
        self.shape = 1.0 if np.iscomplexobj(A) else 0.5
        level = B.mean(axis=1)
        B = B - level[:, None]
        if offsets:
            A, B, m = beyond(A, level), beyond(B, level), m - level.shape[1]
        A, B = triangular(A.reshape(len(A), -1), B.reshape(len(B), -1))
        U, s, _ = np.linalg.svd(A)
        flows, drops = ((U.conj().T @ M).reshape(len(M), n, -1) for M in (A, B))
        self.strengths = np.repeat(s**2, drops.shape[2])
        self.A = np.einsum("rbq,tqp->trpb", flows, basis).reshape(len(basis), -1, n)
        """Unknowns x rows x buses, with a row for each channel of each snapshot."""
        self.B = drops.transpose(0, 2, 1).reshape(-1, n)
        self.rows, self.inside = (count * drops.shape[2] for count in (m, (n - 1) * channels))
        """The rows before the rotation, and the first ones after it, which hold the patterns of
        injection. There are only n - 1 of those a channel, since injections sum to 0."""


def beyond(M: Array, level: Array) -> Array:
    """What is left of M, whose first axis is time, when multiples of ``level`` are taken out."""
    return M - np.tensordot(level, np.tensordot(np.linalg.pinv(level), M, 1), 1)


def phase_vectors(phases: int) -> Array:
    """Rows v whose matrices ``outer(v, v)`` are a basis of the symmetric ones of that size."""
    first, second = np.eye(phases)[np.array(np.triu_indices(phases))]
    return np.maximum(first, second)


def best_tree(readings: Readings, variance: float | None = None, thorough: bool = False) -> "Tree":
    """Peel leaves, and improve on that. ``variance`` is that of the noise on B. If it is not
    given, it is taken from the part of B that does not follow the injections."""
    if variance is None:
        rest, spare = readings.B[readings.inside :], readings.rows - readings.inside
        variance = np.linalg.norm(rest) ** 2 / (spare * rest.shape[1]) if spare > 0 else np.inf
    best = Tree(readings, peel_leaves(readings)).improved(variance)
    while best.z.size <= LARGEST_DENSE and best.variance < NO_TREE * variance:
        detours = (detour.improved() for detour in islice(best.detours(thorough), MOST_DETOURS))
        if (other := next((tree for tree in detours if tree.beats(best)), None)) is None:
            break
        best = other
    return best


def peel_leaves(readings: Readings) -> Array:
    """A leaf's line carries just that leaf's current, so the drop to its parent is a multiple of
    that current. Take off the leaf for which this holds best, and add its current to the parent's.

    If loads move together, the drop to the grandparent is nearly such a multiple too. So each
    node's parent is the one with the least misfit times the squared drop.
    """
    B, flows = readings.B[: readings.inside], readings.A[:, : readings.inside].T.copy()
    nodes, possible = np.eye(len(flows)), readings.allowed.copy()
    drops = np.abs(across((B.conj().T @ B).real))
    products = np.tensordot(flows.conj(), B, (1, 0))

    def best_parent(j: int) -> tuple[float, float]:
        along = products[j] - products[j][:, [j]]
        explained = np.vecdot(along.T, (inverse(flows[j].conj().T @ flows[j]) @ along).T).real
        misfits = np.where(possible[j], np.abs(drops[j] - explained), np.inf)
        parent = (misfits * (drops[j] + readings.floor)).argmin()
        return parent, misfits[parent]

    choices, lines = np.array([best_parent(j) for j in range(len(nodes))]), []
    while possible.any():
        parent = int(choices[leaf := int(choices[:, 1].argmin()), 0])
        lines.append(nodes[leaf] - nodes[parent])
        possible[leaf] = possible[:, leaf] = False
        flows[parent] += flows[leaf]
        products[parent] += products[leaf]
        for j in {leaf, parent, *np.flatnonzero(choices[:, 0] == leaf).tolist()}:
            choices[j] = best_parent(j)
    return np.array(lines)


@dataclass(frozen=True)
class Move:
    """Slide the line ``other`` from one end of ``line`` to the other end. If the two are the same,
    slide all its neighbours, which exchanges its ends."""

    line: int
    other: int
    saving: float
    """The fall in the squared residual."""
    gain: float
    """The fall in the price."""


class Tree:
    """The impedances ``z`` that fit a tree best, a row for each line, and the trees next to it."""

    def __init__(self, readings: Readings, incidence: Array) -> None:
        self.readings, self.incidence, B = readings, incidence, readings.B
        self.splits = incidence.T @ np.linalg.inv(incidence @ incidence.T)
        self.left, self.right = left, right = self._terms(self.splits)
        self.covariance = inverse((left.conj().T @ left) * (right.T @ right))
        z, self.residual = 0, B
        for _ in range(2):  # the second pass recovers the digits that the normal matrix lost
            z += self.covariance @ np.vecdot(left.T, (self.residual @ right).T)
            self.residual = B - (left * z) @ right.T
        self.z, size = np.reshape(z, (len(incidence), -1)), max(readings.rows, 1) * B.shape[1]
        self.variance = max(float(np.linalg.norm(self.residual)) ** 2 / size, readings.floor)
        self.fine = edge_threshold(readings.allowed.sum() // 2, readings.shape)
        self.price = size * np.log(self.variance) + self.fine * self._contrary(self.z).sum()

    @cached_property
    def impedances(self) -> Array:
        """For each line, the matrix that takes its flow to its drop."""
        return np.tensordot(self.z, self.readings.basis, 1)

    @cached_property
    def robust(self) -> Array:
        """The covariance of z, whatever the covariance of the noise across the buses.

        The fit weighs all buses alike, which is best if the noise is that of equal voltage meters.
        This sandwich takes the noise from the residual, so it holds for noisy currents too.
        """
        seen, spare = self.residual @ self.right, max(self.readings.rows - self.z.shape[1], 1)
        middle = (self.left.conj().T @ self.left) * (seen.T @ seen.conj()) / spare
        return self.covariance @ middle @ self.covariance + self.readings.floor * self.covariance

    @property
    def variances(self) -> Array:
        """The robust variance of each entry of z."""
        return np.abs(self.robust.diagonal()).reshape(self.z.shape)

    @property
    def regressors(self) -> Array:
        """Lines x rows x unknowns: the rotated flows on which each line's drop is regressed."""
        return self.left.reshape(-1, *self.z.shape).swapaxes(0, 1)

    def flows(self) -> Array:
        """Snapshots x lines x channels, before the rotation."""
        return self.splits.T @ self.readings.injections

    def beats(self, other: "Tree") -> bool:
        """Whether this tree is better by more than rounding."""
        return self.price < other.price - 1e-3

    def improved(self, noise: float = np.inf) -> "Tree":
        """Make the moves that gain, until none does, or until the misfit stalls far above the
        variance of the ``noise``."""
        tree = self
        for _ in range(int(WORK / self.z.size**3) + 1):
            moves = [move for move in tree.moves if move.gain > 0]
            steps = (tree.after(some) for some in (moves, moves[:1]) if some)
            if (step := next((step for step in steps if step.beats(tree)), None)) is None:
                break
            stalled, tree = step.variance > max(STALLED * tree.variance, NO_TREE * noise), step
            if stalled:
                break
        return tree

    def detours(self, thorough: bool) -> Iterator["Tree"]:
        """The best trees one move away, or all of them if ``thorough``; then those two moves away,
        next to a contrary line."""
        yield from (self.after([move]) for move in self.moves[: None if thorough else DETOURS])
        wrong = self.incidence[self._contrary(self.z) > 0.5]
        near = np.any(self.incidence @ wrong.T, axis=1)
        for first in (self.after([move]) for move in self.moves if near[move.line]):
            yield from (first.after([move]) for move in first.moves if near[move.line])

    def after(self, moves: list[Move]) -> "Tree":
        """Make each move that does not touch an earlier one."""
        incidence, busy = self.incidence.copy(), np.zeros(len(self.splits), dtype=bool)
        for move in moves:
            near = self.incidence[[move.line, *self._touching[move.line].nonzero()[0]]].any(axis=0)
            if not busy[near].any():
                (slides,) = self._slides(np.array([move.line]), np.array([move.other]))
                incidence[slides != 0] -= np.outer(slides[slides != 0], self.incidence[move.line])
                busy |= near
        return Tree(self.readings, incidence)

    @cached_property
    def moves(self) -> list[Move]:
        """Each move that the candidates allow, the best first."""
        line, other = np.nonzero(self._touching)
        ends = self.incidence[other] - self._touching[line, other, None] * self.incidence[line]
        allowed = self.readings.allowed[ends.argmax(axis=1), ends.argmin(axis=1)]
        whole = np.setdiff1d(line, line[~allowed])
        line, other = np.append(line[allowed], whole), np.append(other[allowed], whole)
        moves: list[Move] = []
        for part in blocks(len(line), max(self.left.shape) * self.z.shape[1]):
            savings, new = self._exchanged(line[part], other[part])
            relief = self._contrary(self.z[line[part]]) - self._contrary(new)
            gains = savings / self.variance + self.fine * relief
            moves += map(Move, line[part], other[part], savings, gains)
        return sorted(moves, key=lambda move: -move.gain)

    def _exchanged(self, line: Array, other: Array) -> tuple[Array, Array]:
        """What each move saves, and the line's new impedance. Only that line's split changes, so
        this is the effect of dropping its terms from the fit, and then adding the new ones."""
        (lines, k), count = self.z.shape, len(line)
        left, right = self._terms(self.splits[:, line] + self.splits @ self._slides(line, other).T)
        overlap = (self.left.conj().T @ left) * (self.right.T @ right)
        shift, slope = self.covariance @ overlap, np.vecdot(left.T, (self.residual @ right).T)
        left, right, overlap, shift = (
            M.reshape(-1, count, k).swapaxes(0, 1) for M in (left, right, overlap, shift)
        )
        own = (left.conj().mT @ left) * (right.mT @ right)
        curvature = own - overlap.conj().mT @ shift

        shift = shift.reshape(count, lines, k, k)[np.arange(count), line]
        precision = inverse(self.covariance.reshape(lines, k, lines, k)[line, :, line])
        old, handed = self.z[line, :, None], shift.conj().mT @ precision
        slope = slope.reshape(count, k, 1) + handed @ old
        new = inverse(curvature + handed @ shift + RIDGE * own) @ slope
        savings = slope.conj().mT @ new - old.conj().mT @ precision @ old
        return savings.real.ravel(), new[..., 0]

    def _terms(self, splits: Array) -> tuple[Array, Array]:
        """The flow and the split of each unknown, as columns."""
        flows = np.moveaxis(self.readings.A @ splits, 0, -1)
        return flows.reshape(len(flows), -1), np.repeat(splits, flows.shape[2], axis=1)

    def _slides(self, line: Array, other: Array) -> Array:
        """For each move, the multiple of its line's row to take from each row of the incidence."""
        chosen = (other[:, None] == np.arange(len(self.z))) | (other == line)[:, None]
        return self._touching[line] * chosen

    def _contrary(self, z: Array) -> Array:
        """0 for an impedance that points the way that most do; else how well they agree, up to 1.

        Two neighbours in the wrong order fit almost as well as in the right one, but the line
        between them then has a negative impedance. The search prefers not to have such lines.
        """
        total = self.readings.basis.sum(axis=(1, 2))
        usual = np.sign(self.z @ total).mean()
        return ((z @ total * usual.conj()).real < 0) * abs(usual) ** 2

    @cached_property
    def _touching(self) -> Array:
        return self.incidence @ self.incidence.T - 2 * np.eye(len(self.z))
