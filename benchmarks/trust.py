"""Is a trusted answer ever wrong? Mixed trials of every method on good and faulty data.

``python -m benchmarks.trust [TRIALS [FIRST]]`` runs the trials numbered from FIRST; the number of a
trial is its seed. Develop on numbers below 4,000,000, so that the default ones stay a fair test.
"""

import sys
import time
from collections import Counter, defaultdict

import numpy as np
from joblib import Parallel, delayed

import graphlearn_lite as gl
from graphlearn_lite._checks import Array

from ._grid_trials import draw_grid
from ._small_trials import FAULTS, Trial, draw_tie, draw_trial

METHODS = ("auto",) * 4 + gl.recovery.METHODS
GRID_METHODS = ("auto",) * 6 + ("peeling", "greedy", "errors_in_variables", "least_squares")


def draw(number: int) -> tuple[Trial, str]:
    """Of every 40 trials, one is a power grid, 8 have ties or no shunts, and 31 are mixed."""
    rng, place = np.random.default_rng(number), number % 40
    trial = (draw_grid if place == 0 else draw_tie if place < 9 else draw_trial)(rng)
    methods = METHODS if place else GRID_METHODS
    method = methods[rng.integers(len(methods))]
    if place == 0 and len(trial.A) < len(trial.A.T) and method == "errors_in_variables":
        method = "auto"  # from a dozen rows of a large grid it takes minutes to fail
    if method not in ("auto", "peeling", "greedy", "errors_in_variables"):
        trial.options.pop("shunts", None)
    return trial, method


def solve(trial: Trial, method: str) -> gl.recovery.Result:
    known = ("candidates", "shunts") if method in ("peeling", "greedy") else ("candidates",)
    options = {name: value for name, value in trial.options.items() if name in known}
    if method in ("auto", "errors_in_variables"):
        options = trial.options
    elif "noise" in trial.options and method == "greedy":
        options["noise"] = trial.options["noise"]
    elif "noise" in trial.options and method in ("columnwise", "three_stage", "heuristic"):
        m, n = trial.B.shape
        noise, dtype = trial.options["noise"], trial.B.dtype.type
        options["gamma"] = gl.theory.noise_radius(m, n, noise, dtype=dtype)
    return gl.recover(trial.A, trial.B, method, **options)


def has_graph(result: gl.recovery.Result, Y: Array) -> bool:
    true = set(zip(*np.nonzero(np.triu(Y, 1)), strict=True))
    return {(min(u, v), max(u, v)) for u, v, _ in result.edges} == true


def is_right(result: gl.recovery.Result, trial: Trial) -> bool:
    """The true graph, and on exact data every entry to 1e-6 of the largest."""
    return bool(trial.truths) and all(
        has_graph(result, Y) and (trial.noisy or abs(result.Y - Y).max() <= 1e-6 * abs(Y).max())
        for Y in trial.truths
    )


def is_wrong(result: gl.recovery.Result, trial: Trial) -> bool:
    """Whether a trusted answer breaks its promise. Under noise it may miss an invisible edge."""
    if not trial.truths or not (trial.noisy or is_right(result, trial)):
        return True
    false_edge = any(trial.truths[0][u, v] == 0 for u, v, _ in result.edges)
    return false_edge or any(abs(result.Y - Y).max() > result.weakest_visible for Y in trial.truths)


def run(number: int) -> tuple[str, str, Counter[str]]:
    """The kind of a trial, its method, and what to count."""
    start, (trial, method) = time.process_time(), draw(number)
    result = solve(trial, method)
    wrong = result.trusted and is_wrong(result, trial)
    determined = trial.spare and not trial.tied and trial.kind not in (*FAULTS, "exchanged")
    owed = method == "auto" and determined and is_right(result, trial)
    if wrong:
        print(f"trial {number}: {method} on {trial.kind} data is trusted and wrong", flush=True)
    counts = Counter(trials=1, trusted=result.trusted, wrong=wrong, owed=owed)
    counts.update(paid=owed and result.trusted, ms=round(1000 * (time.process_time() - start)))
    return trial.kind, method, counts


def main(trials: int = 10_000, first: int = 4_000_000) -> int:
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    methods: dict[str, Counter[str]] = defaultdict(Counter)
    for kind, method, counts in Parallel(-1)(map(delayed(run), range(first, first + trials))):
        kinds[kind].update(counts)
        methods[method].update(counts)
    total: Counter[str] = sum(kinds.values(), Counter())

    print(f"{'':24}{'trials':>8}{'trusted':>9}{'and wrong':>11}   auto: right, determined, trusted")
    for group, row in (*sorted(kinds.items()), *sorted(methods.items()), ("all", total)):
        paid = f"{row['paid']:>9} of {row['owed']}" if row["owed"] else ""
        print(f"{group:24}{row['trials']:8}{row['trusted']:9}{row['wrong']:11}{paid}")
    share = total["paid"] / max(total["owed"], 1)
    print(f"\nTrusted and wrong: {total['wrong']} (target 0)")
    print(f"Right, determined answers of auto that are trusted: {share:.1%} (target 95%)")
    print(f"{total['ms'] / 1000:.0f} s of processor time")
    return int(total["wrong"] > 0 or share < 0.95)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
