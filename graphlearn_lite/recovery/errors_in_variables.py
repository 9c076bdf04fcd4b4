"""Maximum likelihood with noise on both A and B, and a search for the graph."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._checks import Array, level
from ._stats import starts
from ._stats.data import Data, Mask, Sample
from ._stats.likelihood import FAR, Likelihood
from ._stats.noise import Noise, from_data
from ._stats.significance import FALSE_ALARM, best_partners, variance_limit, weakest_edges
from .estimate import Estimate
from .greedy import select

ROUNDS = 15
"""The most rounds of one search."""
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
    candidates: Mask = None,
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
    given = level(noise, "noise"), level(noise_B, "noise_B")
    data = Data(A, B, candidates, shunts)
    return replace(likeliest(data.noisy, *given), data=data)


def likeliest(sample: Sample, *given: float | None) -> Estimate:
    """Search from one start after another, until the residual is as small as the noise.

    ``given`` holds the two noise levels as far as they are known.
    """
    noise, found = from_data(sample).given(*given), []
    steps: list[sparse.csr_array] = []
    freedom = max(sample.A.size - 2 * sample.n, 1)
    for start in _starts(sample, noise):
        if None in given and sample.m <= sample.n:  # only a fit can tell the two levels apart
            start = start.with_own_noise(*given)
        found.append(_search(start, steps))
        best = min(found, key=_price)
        if best.misfit <= variance_limit(FALSE_ALARM, sample.shape, freedom, freedom):
            break
    if best.misfit < NEARLY:
        best = replace(_reconnect(best), scale=np.inf).maximise()
        if None in given and best.noise.B > 0:
            best = best.with_own_noise(*given)
    return best.estimate(steps)


def _starts(sample: Sample, noise: Noise) -> Iterator[Likelihood]:
    """The best tree, and greedy's graph if need be. The more promising comes first."""
    points = []
    if sample.m > sample.n and sample.rank and sample.pairs and not noise.passive(sample).all():
        tree = starts.radial(sample, noise)
        if tree.misfit >= NEARLY:
            points.append(tree)
        else:  # if the data call for a further edge, there is a loop, or this is the wrong tree
            wanting = tree.gains().max() > tree.threshold
            yield starts.radial(sample, noise, thorough=True) if wanting else tree
    Y = select(sample).Y.toarray()  # it ignores the noise on B, which the search then mends
    points.append(starts.held(sample, noise, Y if np.iscomplexobj(sample.A) else Y.real))
    first, *others = sorted(points, key=_price)
    yield from [first, *(point for point in others if point.misfit < RIVAL * first.misfit)]


def _search(point: Likelihood, steps: list[sparse.csr_array]) -> Likelihood:
    """Add generously and prune strictly, which also swaps edges, until nothing improves."""
    best = _prune(point) if point.misfit < NEARLY else point
    steps.append(sparse.csr_array(best.Y))
    for attempt in range(ROUNDS):
        bar = max(1, best.misfit) / best.sample.shape
        point = _prune(best.on(best.edges | best_partners(best.gains(), bar)))
        if _price(point) > _price(best) - max(1, best.misfit) and (attempt or best.misfit < NEARLY):
            break
        best = point
        steps.append(sparse.csr_array(best.Y))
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
    """
    needed, work, most, n = np.zeros_like(point.edges), 0, None, point.sample.n
    while (work := work + (point.misfit > FAR) * len(point.covariance) ** 3) <= FAR_WORK:
        bar, careful = point.threshold * max(1, point.misfit), len(point.ends[0]) < CAREFUL * n
        weak = np.triu(weakest_edges(point.wald / bar, point.edges & ~needed, mutual=careful))
        if not weak.any():
            break
        rows, cols = np.argwhere(weak)[np.argsort(point.wald[weak])[:most]].T
        gone = np.zeros_like(needed)
        gone[rows, cols] = gone[cols, rows] = True
        trial = point.on(point.edges & ~gone)
        if trial.cost - point.cost <= bar + 2 * point.wald[rows, cols][1:].sum():
            point, most = trial, None
        else:  # try the weaker half; one edge that fails alone is needed
            needed, most = needed | (gone & (len(rows) == 1)), len(rows) // 2 or None
    return point


def _price(point: Likelihood) -> float:
    """The fit's price, plus a fine for each passive node in a mesh.

    A mesh changes which noise the cost sees, so the fine must exceed that fluctuation.
    """
    fine = 2 * point.threshold + 5 * (2 * point.sample.m / point.sample.shape) ** 0.5
    return point.price + fine * len(starts.meshed(point))
