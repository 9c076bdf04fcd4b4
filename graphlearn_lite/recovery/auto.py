"""The default: look at the data, then choose and combine the other methods."""

from dataclasses import replace

import numpy as np

from .._checks import Array, level
from ._peel.dense_core import Core
from ._peel.peeler import Peeler
from ._stats.data import ARITHMETIC, COARSEST, EXACT, Data, Mask, Sample
from ._stats.likelihood import LARGEST_DENSE, Likelihood
from ._stats.noise import Noise, from_data
from ._stats.rows import outliers
from ._trust.exact import only_solution
from ._trust.faults import disagree, switched
from ._trust.verdict import judge
from .changes import changes
from .errors_in_variables import NEARLY, likeliest
from .estimate import Estimate
from .greedy import select
from .peeling import LONG_SEARCH, report

LARGEST_NOISY = 1000
"""The noisy methods weigh every pair of nodes, and are not started on more nodes than this."""
DENSE = 12
"""With more entries than this in an average column, peeling is slow and loses digits."""


def auto(
    A: Array,
    B: Array,
    *,
    noise: float | None = None,
    noise_B: float | None = None,
    candidates: Mask = None,
    shunts: bool = True,
) -> Estimate:
    """Peel, with l1 on any dense core that remains; if the data are noisy, use a noisy method.

    That is "errors_in_variables" if B is noisy, and "greedy" if only A is. If no answer is
    trusted, the one that explains the data best is returned. With more rows than nodes, rows that
    disagree with the rest are first left out as outliers, unless they belong to another network.
    Exact data of full rank are solved outright if Y is dense, or if peeling is not trusted.

    Parameters
    ----------
    A, B, candidates, shunts
        As :func:`~graphlearn_lite.recovery.recover` passes them on.
    noise, noise_B
        The standard deviation of the error in one entry of A, and of B. One that is left out is
        estimated.
        ``noise=0`` declares the data exact.

    Returns
    -------
    Estimate
        Its ``method`` and its first remark say what was chosen, and ``bad_rows`` what was left out.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> Y = gl.model.random_matrix(gl.model.chain(30), rng=0)
    >>> B = gl.model.gaussian_generator(16, 30, rng=1)
    >>> gl.recover(B @ Y, B)
    <Result of peeling: 30 nodes, 29 edges, trusted>
    >>> gl.recover(gl.model.measure(Y, B, noise=0.01, rng=2), B)
    <Result of greedy: 30 nodes, 29 edges, trusted>
    """
    given = level(noise, "noise"), level(noise_B, "noise_B")
    data = Data(A, B, candidates, shunts)
    bad = outliers(data)
    doubts = switched(changes(data, bad)) if bad.any() else []
    if doubts or not bad.any():
        estimate = _choose(data, *given)
        return replace(estimate, doubts=[*doubts, *estimate.doubts])
    estimate = _choose(Data(A[~bad], B[~bad], candidates, shunts), *given)
    rows = np.flatnonzero(bad).tolist()
    remark = f"Outliers were left out: {disagree(rows)}"
    return replace(estimate, remarks=[*estimate.remarks, remark], bad_rows=rows)


def _choose(data: Data, *given: float | None) -> Estimate:
    """The answer of the method that suits these rows, given the two noise levels or None."""
    solved = None if any(given) else _solve(data)
    if solved and np.count_nonzero(solved.Y) > DENSE * data.exact.n:
        return solved
    peeled, precision = _peel(data)
    if solved and not _trusted(peeled := _judged(data, peeled)):
        return solved
    whole = precision <= ARITHMETIC and not peeled.doubts
    exact = whole or max(precision, data.exact.inconsistency) <= EXACT
    if not any(given) and (given[0] == 0 or exact):
        return _chosen(peeled, "The data are taken as exact")

    large, peeled = data.exact.n > LARGEST_NOISY, _judged(data, peeled)
    if _trusted(peeled):  # the graph is known; a noisy method adds the standard errors
        if not large:
            graph = data.noisy.within(peeled.Y.toarray() != 0)
            fitted = _judged(data, _noisy(data, graph, *given)[0])
            # Peeling may take a small fault for rounding. A doubt that guesses at one must stand.
            if _trusted(fitted) or (fitted.verdict and any(d.guess for d in fitted.verdict.doubts)):
                both = f"{peeled.method} + {fitted.method}"
                return _chosen(replace(fitted, method=both), "The data are slightly noisy")
        return _chosen(peeled, "The data are only slightly noisy")
    if large and not any(given):
        text = f"The data are noisy, but above {LARGEST_NOISY} nodes auto allows for that only if "
        return _chosen(peeled, text + "it is given a noise level")
    answers = _noisy(data, data.noisy, *given)

    def price(answer: Estimate) -> float:
        return _explains(data, answer, answers[-1]).price

    best = min(answers, key=price)
    if price(peeled) < price(best) and not _trusted(best := _judged(data, best)):
        return _chosen(peeled, "No answer is trusted, and this one explains the data best")
    return _chosen(best, "A and B are noisy" if best.noise_B else "A is noisy")


def _solve(data: Data) -> Estimate | None:
    """The one matrix that fits exact data of full rank, if the verdict accepts it."""
    if data.candidates is not None or (solved := only_solution(data.exact)) is None:
        return None
    X, margin = solved
    estimate = _judged(data, Estimate(X * (abs(X) > 1.5 * margin), method="least_squares"))
    return _chosen(estimate, "The data are exact and of full rank") if _trusted(estimate) else None


def _peel(data: Data) -> tuple[Estimate, float]:
    """Peel, go on with l1 at a stall, and guess what is still unknown. Also give the precision."""
    peeler, core = Peeler(data.exact, LONG_SEARCH / 10).run(), Core()
    if peeler.open.any() and peeler.precision < COARSEST:
        peeler.run(core.help)
    estimate = replace(report(data, peeler), method=" + ".join(["peeling", *core.used]))
    if (guess := core.guess(peeler)) is not None:
        # The verdict can accept a core in which no single column has an equation to spare.
        guessed = _judged(data, replace(estimate, Y=estimate.Y + guess, doubts=()))
        remarks = [*estimate.remarks, "l1 guessed the unsettled part."]
        if _trusted(guessed):
            estimate = replace(guessed, method="peeling + basis_pursuit")
        else:
            estimate = replace(guessed, doubts=estimate.doubts, remarks=remarks)
    return estimate, peeler.precision


def _noisy(data: Data, sample: Sample, *given: float | None) -> list[Estimate]:
    """The answer of the method that suits the noise; and if greedy's does not fit, the other's,
    whose starts do better on voltages that hardly move."""
    answers = []
    if from_data(sample).given(*given).B == 0:
        answers.append(replace(select(sample, given[0]), method="greedy", data=data))
        tall = sample.n < sample.m and sample.n <= LARGEST_DENSE
        if not tall or _explains(data, answers[0], answers[0]).misfit < NEARLY:
            return answers
    return [*answers, replace(likeliest(sample, *given), method="errors_in_variables", data=data)]


def _explains(data: Data, answer: Estimate, other: Estimate) -> Likelihood:
    """The likelihood of an answer as it stands, under the noise that another one found."""
    noise, Y = Noise(other.noise**2, other.noise_B**2, data.noisy.rounding), answer.entries()
    return Likelihood(data.noisy, noise, (Y.toarray() != 0) & data.noisy.allowed, Y.toarray())


def _judged(data: Data, estimate: Estimate) -> Estimate:
    return replace(estimate, verdict=estimate.verdict or judge(data, estimate))


def _trusted(estimate: Estimate) -> bool:
    return not estimate.doubts and estimate.verdict is not None and estimate.verdict.clear


def _chosen(estimate: Estimate, reason: str) -> Estimate:
    remark = f"{reason}, so auto chose {estimate.method}."
    return replace(estimate, remarks=[remark, *estimate.remarks])
