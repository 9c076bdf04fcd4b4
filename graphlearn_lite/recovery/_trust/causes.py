"""What is wrong with a recording, read from its rows alone, so that a note can name it.

Nothing here gives or takes trust. It runs only to explain an answer that is already in doubt.
"""

from collections.abc import Sequence

import numpy as np

from .._stats import rows
from .._stats.data import EXACT, Data
from .._stats.noise import from_data
from .._stats.significance import FALSE_ALARM, variance_limit
from ..changes import changes
from ..estimate import Doubt, listed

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
