"""What can be wrong with the data themselves. Each diagnosis serves exact and noisy data alike.

The first ones withhold trust. `diagnose`, and all that follows it, reads the rows alone to name a
fault in the recording. That runs only to explain an answer which is already in doubt.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..._checks import Array
from ...solvers.support import fit_support
from .._peel.peeler import Peeler
from .._stats import rows
from .._stats.data import ARITHMETIC, EXACT, MISMATCH, Data, Scaled, rounding_variance
from .._stats.noise import from_data
from .._stats.significance import FALSE_ALARM, variance_limit
from .._stats.ties import Tie, Ties
from ..changes import changes
from ..estimate import MOST_NAMED, Doubt, Estimate, doubt, listed
from ..least_squares import fit_columns

SHORT_SEARCH = 2e4
"""The patience of a run of peeling that is only a diagnosis."""
LAST_DIGITS = 1e-12
"""A column that fits to this share of its length has no noise in it."""


def reference(data: Data) -> list[Doubt]:
    """A zero column of B says nothing about its diagonal entry, unless the row's sum is known."""
    text = (
        "A column of B is zero, as for the reference bus of DC data, so its diagonal entry is "
        "undetermined and its edges show at one end only. If each row of Y sums to 0, as in the "
        "DC model, shunts=False (--no-shunts in the command) settles both."
    )
    return doubt(text, np.flatnonzero(data.exact.zero_B))


def imbalance(A: Array, B: Array, lasting: float = 0, most: float = np.inf) -> tuple[Array, Array]:
    """Without shunts each row of A sums to noise, whatever the graph. With them, the sum follows B.

    A and B are rows x buses x channels. For each channel, return the variance of the sum, and the
    energy in it that one column of B explains, or 0 if noise could do that. The variance is known
    to be at ``most`` so large, but for errors that are ``lasting``.
    """
    sums, (m, n, _), shape = A.sum(axis=1, keepdims=True), A.shape, 0.5 + np.iscomplexobj(A) / 2
    stray = (np.abs(np.vecdot(B.T, sums.T)) / (np.linalg.norm(B.T, axis=2) + 1e-300)).max(1) ** 2
    noise = np.abs(np.linalg.norm(sums[:, 0], axis=0) ** 2 - stray) / max(m - 1, 1)
    exact = rounding_variance(A).sum(axis=0) + (MISMATCH * np.abs(A).max()) ** 2
    bar = variance_limit(FALSE_ALARM / n, shape, 1, m - 1 or np.inf)
    return noise, stray * (stray > bar * (np.minimum(noise, most) + lasting) + m * exact)


def unbalanced(data: Data, estimate: Estimate) -> list[Doubt]:
    """Shunts in a network that was said to have none."""
    sample, most = data.noisy, data.noisy.n * estimate.noise**2 or np.inf
    stray = imbalance(sample.A[..., None], sample.B[..., None], most=most)[1]
    text = "The rows of A do not sum to 0, so the network has shunts. Leave out shunts=False."
    return [Doubt(text)] if stray.any() else []


def repeats(rank: int, rows: int, most: int) -> list[Doubt]:
    """``most`` is the rank that any number of good measurements of this network would have."""
    text = f"Rows repeat, or are combinations of others: the {rows} measurements count as only "
    return [Doubt(f"{text}{rank}.")] if rank < min(rows, most) else []


def tied(
    data: Data, search: Ties, X: sparse.csr_array, zero: Array, doubts: Sequence[Doubt]
) -> list[Doubt]:
    """Name the ties near X, and their causes. ``zero`` marks the columns of A that are zero."""
    suspects = {node for found in doubts if len(found.nodes) <= MOST_NAMED for node in found.nodes}
    ties = search.near(X, suspects)
    if not ties or (data.candidates is not None and _settled(search.B, ties, data.candidates)):
        return []
    passive, others = np.zeros(len(zero), bool), np.zeros(len(zero), bool)
    for nodes, _ in ties:
        passive[nodes] = search.passive[nodes]
        others[nodes] |= not search.passive[nodes].any()
    end = "Other matrices, which join their neighbours, fit as well; candidates can rule them out."
    causes = {
        "Zero-injection nodes leave part of Y undetermined: their columns of A are zero, as far "
        f"as the data show. {end}": passive & zero,
        "Constant-impedance loads leave part of Y undetermined: as far as the data show, the "
        f"current at these nodes is a fixed multiple of their voltage. {end}": passive & ~zero,
        "A few columns of B are dependent, as when loads share a profile or B holds only a few "
        "distinct values. Another matrix fits as well, so the data confuse their nodes.": others,
    }
    return [found for text, nodes in causes.items() for found in doubt(text, np.flatnonzero(nodes))]


def _settled(B: Array, ties: list[Tie], candidates: sparse.csr_array) -> bool:
    """Whether only one matrix on all the candidate edges could fit, were the ties exact."""
    rows, cols = sparse.triu(candidates).nonzero()
    if len(rows) > B.size:
        return False
    W = np.zeros((B.shape[1], len(ties)), dtype=B.dtype)
    for k, (nodes, entries) in enumerate(ties):
        W[nodes, k] = entries / np.linalg.norm(entries)
    B = B - B @ W @ np.linalg.pinv(W, rcond=0.01)  # noise makes two copies of one tie differ
    return not fit_support(B, B, rows, cols).undetermined().any()


def false_noise(data: Scaled, X: sparse.csr_array) -> list[Doubt]:
    """A small fault can pass for noise, but not if some columns fit to the last digit.

    Look for exact columns by peeling, and then on the graph of the answer X.
    """
    if data.inconsistency <= 100 * EXACT:
        return []
    text = "No symmetric matrix fits, and noise is not the cause, since some columns are exact."
    guess = "Look for a phase shifter, a line switched between measurements, or a faulty meter."
    peeler = Peeler(data, SHORT_SEARCH, EXACT).run()
    if peeler.precision <= ARITHMETIC:
        return doubt(text, np.flatnonzero(peeler.open), guess=guess)
    # Fit each column alone, free of symmetry. With rank n, every further row is a spare equation.
    allowed = (X.toarray().T != 0) | np.eye(data.n, dtype=bool)
    tested = allowed.sum(axis=0) < data.rank + (data.rank == data.n < data.distinct_rows)
    if not tested.any():
        text = "There are too few measurements to tell noise from a phase shifter: "
        return [Doubt(text + "no column has an equation to spare.")]
    fits = fit_columns(data.A.T, data.B.T, allowed).X
    misfit = np.hypot(np.linalg.norm(data.A - fits.T @ data.B, axis=1), data.beyond)
    exact = tested & ~data.zero_A(0) & (misfit <= LAST_DIGITS * data.length)
    clash = (abs(fits - fits.T) > 100 * EXACT * abs(fits).max()) & exact
    faulty = np.flatnonzero(~exact | clash.any(axis=1)).tolist()
    return [Doubt(text, faulty, guess)] if exact.any() else []


LAGS = (-3, -2, -1, 1, 2, 3)
TIGHTER = 10
"""Rows are out of step if a shift shrinks the volume that they span by this factor."""
STANDS_OUT = 10
"""A node is named if its factor is so many times as far from the others' as is usual."""


def diagnose(data: Data, *, gains: bool = True, screened: bool = False) -> list[Doubt]:
    """The faults found: missing angles, rows out of step, switching, bad readings, gain errors.

    All but the first need more than 2n rows. With ``gains=False``, gain errors are no fault.
    ``screened`` data have already lost their bad rows, and hold no change.
    """
    (m, n), A, B = data.A.shape, data.A, data.B
    if data.exact.inconsistency <= EXACT:
        return []
    if not B.imag.any() and B.real.min() > 0 and (A.imag.any() or A.real.min() >= 0):
        text = (
            "The angles seem to be missing: B holds only positive numbers, like voltage "
            "magnitudes. On a feeder, gl.recovery.from_magnitudes works from |V|, P and Q."
        )
        return [Doubt(text)]
    if m > 2 * (n + max(LAGS)) and (found := _out_of_step(data)):
        return found
    bad = np.zeros(m, dtype=bool) if screened else rows.outliers(data)
    if found := [] if screened else switched(changes(data, bad)):
        return found
    if bad.any():
        text = f"Some readings are outliers: {disagree(np.flatnonzero(bad).tolist())}"
        found, data = [Doubt(f"{text} auto leaves such rows out.")], Data(A[~bad], B[~bad])
    elif m > 2 * n:
        spikes = np.median(rows.predict(np.hstack([A, B]))[0].max(axis=0))
        if spikes > variance_limit(FALSE_ALARM / m, data.noisy.shape, 1):
            return [Doubt("Most meters have outliers, and too few rows are free of them.")]
    testable = len(data.A) > 2 * n and data.exact.inconsistency > EXACT
    return found + (_gain_errors(data) if gains and testable else [])


def disagree(bad: Sequence[int]) -> str:
    """A sentence that names the bad rows."""
    count = "1 row disagrees" if len(bad) == 1 else f"{len(bad)} rows disagree"
    return f"{count} with the others (counting from 0: {listed(bad)})."


def switched(starts: Sequence[int]) -> list[Doubt]:
    """The doubt that these changes of the network raise, if there are any."""
    text = (
        f"The network changes at row {' and at row '.join(map(str, starts))} (counting from 0), "
        "as when a line is switched. Recover each period by itself."
    )
    return [Doubt(text)] if starts else []


def _out_of_step(data: Data) -> list[Doubt]:
    """A follows from B best, and so ``[A, B]`` spans the least volume, when the two are in step."""
    m, margin, varying = len(data.A), max(LAGS), np.hstack([data.A, data.B]).any(axis=0)

    def volume(lag: int) -> float:
        X = np.hstack([data.A[margin + lag : m - margin + lag], data.B[margin:-margin]])
        return float(np.log(np.linalg.svd(X[:, varying] / size, compute_uv=False) + EXACT).sum())

    size = np.linalg.norm(np.hstack([data.A, data.B])[:, varying], axis=0)
    lag = min(LAGS, key=volume)
    first, second = "AB" if lag > 0 else "BA"
    text = (
        f"The currents and the voltages are out of step: row t + {abs(lag)} of {first} belongs "
        f"with row t of {second}. Check the clocks, or shift the rows."
    )
    return [Doubt(text)] if volume(lag) < volume(0) - np.log(TIGHTER) else []


def _gain_errors(data: Data) -> list[Doubt]:
    """Rows that are reciprocal once each node has a factor, and not before."""
    (m, n), shape = data.A.shape, data.noisy.shape
    outside, terms = rows.marks(rows.in_noise_units(data, np.ones(m, dtype=bool)))
    factors, spare = rows.best_factors(terms), len(terms) - n + 1
    before, after = (np.linalg.norm(terms @ f) ** 2 for f in (np.ones(n), factors))
    noise = rows.UNSTEADY * rows.level(np.array([outside, (m - n) * n]))
    most = [noise * k * variance_limit(FALSE_ALARM, shape, k) for k in (n, spare)]
    if spare < 1 or before - after < most[0] or after > most[1]:
        return []
    factors = factors / factors[np.argsort(np.angle(factors))[n // 2]]
    off, active = np.abs(factors - 1), ~from_data(data.noisy).passive(data.noisy)
    odd = active & (off > STANDS_OUT * np.quantile(off, 0.4) + EXACT**0.5)
    if odd.any() and (np.abs(np.abs(factors) - 1) < off / STANDS_OUT)[odd].all():
        return []  # a pure turn of some nodes: a phase shifter on the one line that feeds them
    text = (
        "The meters seem to have gain errors: a symmetric matrix fits only once each node's "
        "readings are multiplied by a factor of their own. Calibrate them, or on a feeder use "
        'method="radial", gains= with the spread of the errors (--gains in the command).'
    )
    return [Doubt(text, np.flatnonzero(odd).tolist())]
