"""A fitted tree as an answer: its Y, the standard errors, and the verdict.

The verdict asks the usual questions, of the lines' voltage drops. It takes for granted only what
the method was told, that the network is a tree: a loop too weak to show in the drops goes unseen.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ..._checks import Array
from .._stats.data import rounding_variance
from .._stats.significance import FALSE_ALARM, variance_limit
from .._stats.trees import Tree, beyond
from ..estimate import Doubt, Estimate, Verdict, doubt
from . import faults
from .noisy import RISK

VAGUE = 1 / 3
"""An impedance whose margin is this share of itself may have an admittance half as large again."""
LOUD = 10
"""Meters of different classes may differ by this factor in variance."""
RESOLUTION = 1e-9
"""A move is compared by the difference of two sums of squares, which is good to this share."""


def answer(
    tree: Tree,
    units: Array,
    diagnose: Callable[..., Sequence[Doubt]] | None = None,
    scale: Array | float = 0.0,
    gains: float = 0.0,
    losses: float = 0.0,
) -> Estimate:
    """``units`` holds the impedance matrix that each of a line's unknowns stands for, and
    ``diagnose`` goes into the verdict.

    The rest are variances of errors that last: ``scale`` in each line's admittance, as a share of
    it; ``gains`` in a flow, from the current meters' gains; and ``losses`` in the lines' losses.
    """
    readings, (lines, k), D = tree.readings, tree.z.shape, sparse.csr_array(tree.incidence)
    y = np.linalg.pinv(np.tensordot(tree.z, units, 1))
    slopes = y[:, None] @ units @ y[:, None]  # of y in each unknown, but for the sign
    y, slopes = (y + y.mT) / 2, (slopes + slopes.mT) / 2
    robust, p = tree.robust.reshape(lines, k, lines, k), y.shape[1]
    n = len(tree.splits)
    Y, variances = np.zeros((n, p, n, p), y.dtype), np.zeros((n, p, n, p))
    own, (imbalance, causes) = np.zeros(y.shape), _unbalanced(tree, losses + readings.rows * gains)

    # Noise in a flow shrinks its impedance, by the share of the flow's weakest pattern that it is.
    noise = imbalance.max() / n * (tree.splits**2).sum(axis=0)
    patterns = np.linalg.svdvals(tree.regressors)[:, -1] ** 2
    shrinking = np.minimum(readings.rows / p * noise / (patterns + 1e-300), 1)
    for a, b in np.ndindex(p, p):
        between = np.einsum("et,etfs,fs->ef", slopes[..., a, b], robust, slopes[..., a, b].conj())
        shared = np.sqrt(scale + shrinking**2) * np.abs(y[:, a, b])
        between = between.real + np.outer(shared, shared)
        own[:, a, b] = np.abs(between.diagonal())
        Y[:, a, :, b] = (D.T * y[:, a, b]) @ tree.incidence
        variances[:, a, :, b] = np.abs((D.T * own[:, a, b]) @ tree.incidence)
        variances[range(n), a, range(n), b] = np.abs((abs(D.T) * (abs(D.T) @ between)).sum(axis=1))

    bar = variance_limit(RISK / n**2, readings.shape, 1, readings.rows - k)
    share = np.sqrt(bar * own.sum(axis=(1, 2))) / (np.linalg.norm(y, axis=(1, 2)) + 1e-300)
    weak = (share > VAGUE) | ~y.any(axis=(1, 2))
    lost, doubts = _weak(tree, weak), _misfit(tree, imbalance, gains)
    doubts = doubts or lost + _replaceable(tree, ~weak, bar, noise + gains)
    if losses and weak.any():  # without the impedances the losses are unknown, and nothing balances
        doubts, causes = lost + doubts, []
    if lines < n - 1:
        causes.append(Doubt("No tree was found that joins all the buses by candidate lines."))
    bound = float(bar * variances.max()) ** 0.5 / (1 - VAGUE)
    return Estimate(
        sparse.csr_array(Y.reshape(n * p, -1)),
        noise=float(imbalance.mean() / n) ** 0.5,
        noise_B=tree.variance**0.5,
        standard_errors=sparse.csr_array(np.sqrt(variances.reshape(n * p, -1))),
        verdict=Verdict(doubts, causes, bound, diagnose=diagnose),
    )


def about_gains(tree: Tree, on_A: Array, on_B: Array, spread: float) -> list[Doubt]:
    """Gains beyond the stated spread, and lines whose drop cannot be told from a gain error."""
    readings, errors = tree.readings, tree.variances**0.5
    flows = np.abs(tree.flows().mean(axis=0)).max(axis=1) / np.abs(readings.voltages).mean()
    unsure = np.abs(tree.splits) ** 2 @ (errors.max(axis=1) * flows) ** 2  # in the mean drop
    bar = variance_limit(FALSE_ALARM / on_A.size, readings.shape, 1)
    off = np.abs(on_B - 1) ** 2 > bar * (spread**2 + unsure[:, None])
    text = (
        "Some meters are off by more than gains= allows, or a transformer or a shunt lies there. "
        "If it is the meters, state a wider spread."
    )
    too_large = doubt(text, np.flatnonzero(off | (np.abs(on_A - 1) ** 2 > bar * spread**2)))

    level = readings.voltages.mean(axis=1)
    of_flows, of_voltages = (
        np.linalg.norm(beyond(M, level), axis=(0, 2)) / (np.linalg.norm(M, axis=(0, 2)) + 1e-300)
        for M in (tree.flows(), readings.voltages)
    )
    text = (
        "Some lines carry a flow that varies hardly more than the voltage, as that of a constant "
        "impedance does. Their drop cannot be told from a gain error."
    )
    return too_large + _about(text, tree, of_flows < np.abs(tree.incidence) @ of_voltages)


def _unbalanced(tree: Tree, losses: float) -> tuple[Array, list[Doubt]]:
    """Without shunts the injections sum to noise. Return its variance in each channel, and a cause
    if the sum follows the voltage, by enough to move some line's impedance by a standard error."""
    noise, stray = faults.imbalance(tree.readings.injections, tree.readings.voltages, losses)
    guess = (
        "The network may have shunts that matter, a transformer, or a load that is not metered. "
        "Method 'errors_in_variables' allows for the first two. If the current meters have gain "
        "errors instead, state their spread as gains=."
    )
    matters = (stray @ np.abs(tree.impedances) ** 2).max(initial=0) > tree.variance
    return noise, [Doubt("The injections do not sum to 0.", guess=guess)] if matters else []


def _misfit(tree: Tree, imbalance: Array, gains: float) -> list[Doubt]:
    """Noise in a line's drop is much like the others', and does not follow the injections.

    Noise in the injections does follow their weakest patterns, so only the strong ones are tested.
    """
    readings, (lines, k) = tree.readings, tree.z.shape
    own = np.linalg.qr(tree.regressors)[0]
    rest = (tree.incidence @ tree.residual.T)[:, :, None]
    energy = np.abs(rest - own @ (own.conj().mT @ rest))[:, :, 0].T ** 2  # of each line, refitted
    spare = max(readings.rows - k, 1)
    rounding = rounding_variance(readings.voltages.reshape(len(readings.voltages), -1))
    floor = np.abs(tree.incidence) @ rounding.reshape(len(tree.splits), -1).max(axis=1)
    variances, floor = energy.sum(axis=0) / spare, floor + 2 * readings.floor
    through_flows = ((imbalance + gains) @ np.abs(tree.impedances) ** 2).max(axis=1)
    bar = variance_limit(FALSE_ALARM / lines, readings.shape, spare, spare * lines / 2)
    loud = variances > LOUD * bar * (np.median(variances) + through_flows + floor)

    strengths = readings.strengths[: min(readings.inside, spare // 2) or 1, None] + 1e-300
    share = np.minimum(through_flows / (variances + floor), 1)
    leak = spare**2 * share * imbalance.max() / len(tree.splits) / strengths  # in rows of noise
    top = np.maximum((1 + np.arange(len(leak)) > leak.T).sum(axis=1), 1)
    inside = energy.cumsum(axis=0)[top - 1, range(lines)]
    outside = (spare * variances - inside) / np.maximum(spare - top, 1)
    lasting = spare * gains * np.linalg.norm(tree.impedances, axis=(1, 2)) ** 2
    bar = variance_limit(FALSE_ALARM / lines, readings.shape, top, spare - top)
    text = "No tree was found that fits: the drop along some lines is no multiple of their flow."
    guess = (
        "The network may be meshed, with a loop there, or else have a shunt there. Method "
        "'errors_in_variables' allows for both."
    )
    expected = (top + leak[top - 1, range(lines)]) * (outside + floor) + lasting
    return _about(text, tree, loud | (inside > bar * expected), guess)


def _weak(tree: Tree, weak: Array) -> list[Doubt]:
    text = (
        "The impedance of some lines is lost in the noise: their flows are too small, or vary too "
        "little, for so few distinct measurements."
    )
    if tree.readings.basis.shape[1:] == (2, 1):
        text += " Without angles, the power factor of each flow must vary too."
    return _about(text, tree, weak)


def _replaceable(tree: Tree, tested: Array, bar: float, in_flows: Array) -> list[Doubt]:
    """Lines that a move would change at no significant cost.

    Errors in the flows, of variance ``in_flows``, can favour a wrong tree in every snapshot.
    """
    plain = tree.covariance.diagonal().real.reshape(tree.z.shape)
    noise = np.maximum(tree.variance, (tree.variances / plain).max(axis=1))
    least = bar * noise + RESOLUTION * (np.abs(tree.z) ** 2 / plain).sum(axis=1)
    lasting = len(tree.readings.voltages) * in_flows * (abs(tree.impedances) ** 2).sum(axis=(1, 2))
    least += (tree.incidence @ tree.incidence.T != 0) @ lasting
    rivals = [(m.line, m.other) for m in tree.moves if tested[m.line] and -m.saving < least[m.line]]
    text = (
        "Another tree fits as well: the measurements are too few or too alike for this noise, as "
        "when a bus injects nothing or two loads share a profile."
    )
    return _about(text, tree, np.array(rivals, dtype=int).ravel())


def _about(text: str, tree: Tree, lines: Array, guess: str = "") -> list[Doubt]:
    """A doubt about every node at the ends of these lines."""
    nodes = tree.incidence[lines].any(axis=0).repeat(tree.readings.voltages.shape[2])
    return doubt(text, np.flatnonzero(nodes), guess=guess)
