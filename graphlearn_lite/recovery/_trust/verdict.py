"""Whether the data determine an answer, and if they do not, why. The same for every method.

The questions come in order. Does the answer fit? Is it the only fit on its graph? Is every edge
needed? Could an edge hide? ``exact`` answers them up to rounding, and ``noisy`` by statistics.
Then ``faults`` asks what in the data would let another graph fit, or would explain a doubt.
If someone reads the notes, it also looks for a fault in the recording.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._peel.peeler import Peeler
from .._stats.data import EXACT, Data
from ..errors_in_variables import likeliest
from ..estimate import Doubt, Estimate, Verdict
from ..greedy import select
from ..peeling import report
from . import exact, faults, noisy


def judge(data: Data, estimate: Estimate) -> Verdict:
    """The reasons not to trust an estimate, beyond those that its method gave."""
    if not np.isfinite(estimate.entries().data).all():
        return Verdict([Doubt("The answer has entries that are not finite.")])
    verdict = _examine(data, estimate)
    doubted = bool(estimate.doubts) or not verdict.clear
    if _exchanged(data, estimate, doubted):
        text = "A and B may be exchanged: a sparser matrix fits the other way round."
        return replace(verdict, doubts=(), causes=[Doubt(text)])
    causes = faults.reference(data) or verdict.causes
    causes = [*(faults.unbalanced(data, estimate) if doubted and not data.shunts else ()), *causes]
    return replace(verdict, causes=causes, diagnose=partial(faults.diagnose, data))


def _examine(data: Data, estimate: Estimate) -> Verdict:
    return (noisy if _is_noisy(data, estimate) else exact).examine(data, estimate)


def _is_noisy(data: Data, estimate: Estimate) -> bool:
    """Whether the method allowed for more than rounding, so that statistics must judge it."""
    levels = ((estimate.noise, data.A), (estimate.noise_B, data.B))
    return any(level > EXACT * np.abs(M).mean() for level, M in levels if level)


def _exchanged(data: Data, estimate: Estimate, doubted: bool) -> bool:
    """With A and B exchanged the data fit the inverse of Y, which is symmetric too, but dense.

    So where an answer is dense, or few rows gave none, try the other way round. Candidates keep an
    answer from looking dense, so with few rows they are always a reason to try.
    """
    X, other = estimate.entries(), Data(data.B, data.A, data.candidates)
    unclear = doubted or data.candidates is not None
    if not ((dense := _dense(X)) or (unclear and len(data.A) < X.shape[0])):
        return False
    if not (dense and _is_noisy(data, estimate)):
        reverse = report(other, Peeler(other.exact, faults.SHORT_SEARCH).run())
    elif estimate.noise_B:
        reverse = likeliest(other.noisy, None, None)
    else:
        reverse = select(other.noisy)
    Z = reverse.entries()
    edges, before = (sparse.triu(M, 1).nnz for M in (Z, X))
    sparser = edges < before if dense or not doubted else not _dense(Z)
    return edges > 0 and sparser and not reverse.doubts and _examine(other, reverse).clear


def _dense(X: sparse.csr_array) -> bool:
    """Whether most pairs are joined in some component, as in the inverse of a sparse matrix."""
    part = connected_components(abs(X), directed=False)[1]
    nodes = np.bincount(part)
    edges = np.bincount(part[sparse.triu(X, 1).nonzero()[0]], minlength=len(nodes))
    return bool(((edges >= nodes) & (edges > nodes * (nodes - 1) / 4)).any())
