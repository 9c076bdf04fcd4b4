"""The fast ℓ1 solver against cvxpy with Clarabel: speed, agreement and memory, on one thread.

Run ``python -m benchmarks.l1``. It exits with status 1 if a target is missed.
"""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import graphlearn_lite as gl
from graphlearn_lite.solvers import L1Solution, admittance_signs, solve_l1, solve_symmetric_l1

AGREEMENT = 1e-6
MEMORY_MB = 300
REPEATS = 41  # of the fast solver, so that its runs span about as long as cvxpy's shortest hard one
HEADER = "buses   m  noise signs  exact  fast ms  cvxpy ms  ratio target compared   apart     gap"


class Setting(NamedTuple):
    buses: int
    m: int
    noise: float = 0.0
    signs: bool = False
    target: int | None = None

    def problem(self) -> Callable[..., L1Solution]:
        """Return `solve_l1` with this setting's data filled in."""
        rng = np.random.default_rng(0)
        A, B = gl.grid.power_flow_data(f"case{self.buses}", self.m, rng=rng, optimal=False)
        A = gl.model.add_noise(A, self.noise, rng=rng)
        signs = admittance_signs(self.buses) if self.signs else None
        return partial(solve_l1, A, B, gamma=1.25 * self.noise * self.m**0.5, signs=signs)


SETTINGS = [
    Setting(30, 20),
    Setting(118, 40, target=50),
    Setting(300, 60, target=50),
    Setting(118, 12, target=40),
    Setting(118, 40, noise=1e-3, target=40),
    Setting(118, 40, signs=True, target=40),
    Setting(118, 12, signs=True, target=40),
    Setting(118, 40, noise=1e-3, signs=True, target=40),
    Setting(30, 8),
    Setting(30, 16, noise=1e-3),
]


def timed(solve: Callable[..., L1Solution], repeats: int, **options: Any) -> tuple[float, Any]:
    """Return the median CPU time in seconds, and the solution."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        solution = solve(**options)
        times.append(time.process_time() - start)
    return statistics.median(times), solution


def memory() -> bool:
    """Measure this process's peak, imports included. It runs first, before cvxpy is loaded."""
    for setting in Setting(300, 60), Setting(300, 60, noise=1e-3, signs=True):
        setting.problem()()
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(f"Peak memory at 300 buses: {peak:.0f} MB (target: under {MEMORY_MB})\n")
    return peak < MEMORY_MB


def compare(setting: Setting) -> bool:
    """Print one row of the table, and return whether it meets its targets."""
    solve = setting.problem()
    fast_time, fast = timed(solve, REPEATS)
    slow_time, slow = timed(solve, 1, solver="cvxpy")
    ours, theirs = (np.abs(solution.X).sum(axis=0) for solution in (fast, slow))
    apart = np.abs(ours / theirs - 1)[slow.converged].max()
    errors = np.abs(fast.X - gl.grid.load_case(f"case{setting.buses}").Y).max(axis=0)
    ratio = slow_time / fast_time
    met = fast.converged.all() and apart <= AGREEMENT and ratio >= (setting.target or 0)
    print(
        f"{setting.buses:5} {setting.m:3} {setting.noise:6g} {'yes' if setting.signs else 'no':>5}"
        f" {(errors < 1e-6).sum():6} {1e3 * fast_time:8.1f} {1e3 * slow_time:9.0f} {ratio:6.0f}"
        f" {setting.target or '':>6} {slow.converged.sum():8} {apart:7.0e} {fast.gap.max():7.0e}"
        f"  {'ok' if met else 'MISSED'}",
        flush=True,
    )
    return bool(met)


def symmetric(n: int, m: int, dtype: type, repeats: int) -> None:
    """Print the time of symmetric basis pursuit on a star."""
    rng = np.random.default_rng(0)
    Y = gl.model.random_matrix(gl.model.star(n), rng, dtype=dtype)
    B = gl.model.gaussian_generator(m, n, rng, dtype=dtype)
    seconds, solution = timed(partial(solve_symmetric_l1, B @ Y, B), repeats)
    found = "yes" if gl.model.recovered(solution.X, Y) else "no"
    print(f"{n:5} {m:3} {dtype.__name__:>8} {found:>9} {1e3 * seconds:8.1f} {solution.gap[0]:7.0e}")


def main() -> int:
    with threadpool_limits(1):
        results = [memory()]
        solve_l1([[1]], [[1, 2]], solver="cvxpy")  # importing cvxpy is not part of its time
        print(HEADER)
        results += [compare(setting) for setting in SETTINGS]
        print("\nSymmetric basis pursuit on a star\n    n   m     data recovered       ms     gap")
        for dtype in float, complex:
            for n, m, repeats in (24, 5, 5), (24, 14, 5), (100, 6, 1), (100, 25, 1):
                symmetric(n, m, dtype, repeats)
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
