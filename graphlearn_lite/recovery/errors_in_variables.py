"""Maximum likelihood with noise on both A and B, and a search for the graph."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from .. import _checks as check
from .._checks import Array
from ._stats import starts
from ._stats.data import Data, Sample
from ._stats.likelihood import FAR, Likelihood
from ._stats.noise import Noise, from_data
from ._stats.significance import FALSE_ALARM, best_partners, variance_limit, weakest_edges
from ._stats.trees import contrary
from .estimate import Estimate
from .greedy import select

ROUNDS = 15
"""The most rounds of one search."""
SLOW = 0.8
"""A search that is far from the answer ends once a round leaves this share of the cost."""
CAREFUL = 2
"""With fewer edges than this for each node, no two that meet are dropped at once."""
RIVAL = 100
"""A start is worth a search if its cost is within this factor of the best start's."""
NEARLY = 2
"""A fit whose cost is within this factor of what noise would leave is near the answer."""
FAR_WORK = 4e8
"""A refit costs the cube of its unknowns. Far from the answer the fits do not converge, and a round
of pruning could go on for minutes. It gets only so much work, which is a few seconds."""


def errors_in_variables(
    A: Array,
    B: Array,
    *,
    noise: float | None = None,
    noise_B: float | None = None,
    candidates: sparse.csr_array | None = None,
    shunts: bool = True,
) -> Estimate:
    """Minimise ``tr R (noise^2 I + noise_B^2 Y^H Y)^-1 R^H``, ``R = A - B Y``, over sparse Y.

    From several starts, the search adds the pairs that a score test asks for and drops those
    that a likelihood-ratio test can spare.

    Parameters
    ----------
    A, B, candidates, shunts
        As :func:`~graphlearn_lite.recovery.recover` passes them on.
    noise, noise_B
        The standard deviation of the error in one entry of A, and of B. One that is left out is
        estimated.

    Returns
    -------
    Estimate
        With standard errors. Its ``steps`` hold the sparse estimate after each round.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> feeder = gl.grid.radial_feeder(12, rng=0)
    >>> A, B = gl.grid.metered_data(feeder, 400, rng=1, noise=1e-5, noise_B=1e-5)
    >>> result = gl.recover(A, B, method="errors_in_variables")
    >>> len(result.edges), gl.model.relative_error(result.Y, feeder.Y) < 0.01
    (11, True)
    """
    given = check.level(noise, "noise"), check.level(noise_B, "noise_B")
    data = Data(A, B, candidates, shunts)
    return replace(likeliest(data.noisy, from_data(data.noisy), *given), data=data)


def likeliest(sample: Sample, noise: Noise, *given: float | None) -> Estimate:
    """Search from one start after another, until the residual is as small as the noise.

    ``noise`` is an estimate, and ``given`` holds the two levels as far as they are known.
    """
    noise, best = noise.given(*given), None
    steps: list[sparse.csr_array] = []
    freedom = max(sample.A.size - 2 * sample.n, 1)
    for start in _starts(sample, noise):
        if None in given and sample.m <= sample.n:  # only a fit can tell the two levels apart
            start = start.with_own_noise(*given)
        found = _search(start, steps)
        best = found if best is None or _price(found) < _price(best) else best
        if best.misfit <= variance_limit(FALSE_ALARM, sample.shape, freedom, freedom):
            break
    assert best is not None
    if best.misfit < NEARLY:
        best = replace(_reconnect(best), scale=np.inf).maximise()
        if None in given and best.noise.B > 0:
            best = best.with_own_noise(*given)
    return best.estimate(steps)


def _starts(sample: Sample, noise: Noise) -> Iterator[Likelihood]:
    """Starting points, the most promising first."""
    if sample.m > sample.n and sample.rank and sample.pairs and not noise.passive(sample).all():
        tree = starts.radial(sample, noise)
        if tree.misfit < NEARLY:
            yield tree
        else:
            first, second = sorted([tree, starts.screened(sample, noise)], key=_price)
            yield from [first, second] if second.misfit < RIVAL * first.misfit else [first]
        if sample.m > 2 * sample.n:
            return
    Y = select(sample).Y.toarray()  # it ignores the noise on B: near enough where B moves well
    yield starts.held(sample, noise, Y if np.iscomplexobj(sample.A) else Y.real)


def _search(point: Likelihood, steps: list[sparse.csr_array]) -> Likelihood:
    """Add generously and prune strictly, which also swaps edges, until nothing improves."""
    best = _prune(point) if point.misfit < NEARLY else point
    steps.append(sparse.csr_array(best.Y))
    for attempt in range(ROUNDS):
        bar = max(1, best.misfit) / best.sample.shape
        point = _prune(best.on(best.edges | best_partners(best.gains(), bar)))
        if _price(point) > _price(best) - max(1, best.misfit) and (attempt or best.misfit < NEARLY):
            break
        slow = attempt and point.misfit > max(NEARLY, SLOW * best.misfit)
        best = point
        steps.append(sparse.csr_array(best.Y))
        if slow:
            break
    return best


def _reconnect(point: Likelihood) -> Likelihood:
    """Give each passive node a star of edges, if the search has left a mesh instead."""
    for node in starts.meshed(point):
        if (star := starts.star_for_mesh(point, node)) is not None and star.misfit < NEARLY:
            point = min(point, _prune(star), key=_price)
    return point


def _prune(point: Likelihood) -> Likelihood:
    """Drop edges, weakest first, while the cost rises by less than the threshold for each.

    The Wald statistic only nominates: it also vanishes for an edge too strong to measure.
    The edges of a passive node go last, since a mesh of its neighbours fits as well.
    """
    passive, n = point.noise.passive(point.sample), point.sample.n
    needed, spared, work = np.zeros_like(point.edges), passive | passive[:, None], 0
    while True:
        bar, careful = point.threshold * max(1, point.misfit), len(point.ends[0]) < CAREFUL * n
        for kept in (needed | spared, needed):
            weak = weakest_edges(point.wald / bar, point.edges & ~kept, mutual=careful)
            if weak.any():
                break
        else:
            return point
        rows, cols = np.nonzero(np.triu(weak))
        order = np.argsort(point.wald[rows, cols])
        while len(order):
            if (work := work + (point.misfit > FAR) * len(point.covariance) ** 3) > FAR_WORK:
                return point
            gone = np.zeros_like(needed)
            gone[rows[order], cols[order]] = gone[cols[order], rows[order]] = True
            trial = point.on(point.edges & ~gone)
            if trial.cost - point.cost <= bar + 2 * point.wald[rows, cols][order[1:]].sum():
                point = trial
                break
            needed |= gone & (len(order) == 1)
            order = order[: len(order) // 2]


def _price(point: Likelihood) -> float:
    """The fit's price, plus a fine for each passive node in a mesh, and for each contrary edge.

    A mesh changes which noise the cost sees, so the fine must exceed that fluctuation.
    """
    fine = 2 * point.threshold + 5 * (2 * point.sample.m / point.sample.shape) ** 0.5
    weights, meshes = point.Y[point.ends], len(starts.meshed(point))
    return point.price + fine * meshes + point.threshold * contrary(weights, weights).sum()
