"""What the methods built on column-by-column l1 minimisation have in common."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import solvers
from .._checks import Array, choice, matrix, number
from ..solvers.linalg import truncated_svd
from ..theory.noisy import noise_radius
from .estimate import Doubt, Estimate, doubt

# Numbers that differ by less than this share of the largest entry are equal, as far as the
# solver can tell.
ACCURACY = {"fast": 1e-8, "cvxpy": 1e-6}
UNSOLVED = "to be solved"


class Columns:
    """The l1 problems of one recovery: the data, and the options that every column shares.

    Column j minimises ``|x|_1`` subject to ``|B x - A_j|_2 <= gamma``, to the signs in
    ``signs[:, j]``, and to ``x = 0`` where ``allowed[:, j]`` is false.
    """

    def __init__(
        self, A: Array, B: Array, gamma: float, signs: bool | Array, candidates: Any, solver: str
    ) -> None:
        self.A, self.B, self.gamma = A, B, number(gamma, "gamma", 0)
        self.signs = _sign_pattern(signs, B.shape[1])
        self.allowed = None if candidates is None else candidates.toarray()
        self.solver = choice(solver, "solver", ACCURACY)

    def solve(self, nodes: Array, rows: Array, A: Array) -> tuple[Array, Array]:
        """Find the entries `rows` of the columns `nodes`, from what is left of their data, `A`.

        Returns the entries, and for each column "solved", "infeasible" or "unconverged".
        """
        B, block = self.B[:, rows], np.ix_(rows, nodes)
        signs, allowed = (None if M is None else M[block] for M in (self.signs, self.allowed))
        found = solvers.solve_l1(
            A, B, gamma=self.gamma, signs=signs, allowed=allowed, solver=self.solver
        )
        # What is left of the data carries the rounding errors of all that was subtracted. The
        # solver cannot know their size, and may call a column infeasible for them alone.
        rounding = ACCURACY[self.solver] * np.linalg.norm(self.A[:, nodes], axis=0)
        fits = np.linalg.norm(B @ found.X - A, axis=0) <= self.gamma + rounding
        return found.X, status_of(found, fits)

    def solve_all(self) -> tuple[Array, Array]:
        """Find every column of the whole system, as `solve` does."""
        nodes = np.arange(self.B.shape[1])
        return self.solve(nodes, nodes, self.A)

    def solve_open(self, X: Array, status: Array, nodes: Array, A: Array) -> Array:
        """Fill in the block of X on the open `nodes`. Returns those that needed a new solve."""
        again = status[nodes] != "solved"
        if (stale := nodes[again]).size:
            X[np.ix_(nodes, stale)], status[stale] = self.solve(stale, nodes, A[:, again])
        return stale

    def accept(self, X: Array, status: Array, best: Array, rest: Array) -> None:
        """Copy the columns `best` into their rows. Between two of them, the earlier wins.

        A minimiser among the `rest` that already had those entries is still a minimiser.
        """
        among, known = X[np.ix_(best, best)], X[np.ix_(rest, best)].T
        changed = (np.abs(X[np.ix_(best, rest)] - known) > self.rounding(X)).any(axis=0)
        X[np.ix_(best, best)] = np.tril(among) + np.tril(among, -1).T
        X[np.ix_(best, rest)], status[rest[changed]] = known, UNSOLVED

    def rounding(self, X: Array) -> float:
        """The difference between two entries of X that the solver's own error can explain."""
        return ACCURACY[self.solver] * float(np.abs(X).max())

    def column_error(self) -> float:
        """An estimate of Gamma, the distance from a well recovered column to the true one.

        Both fit within gamma, so their difference e has ``|B e| <= 2 gamma``. Dividing by the
        factor by which B stretches a typical direction turns that into a bound on ``|e|``. The
        median singular value ignores the one huge value that nearly equal voltages give.
        """
        if self.gamma == 0 or not self.B.any():
            return 0.0
        values = truncated_svd(self.B)[1]
        return 2 * self.gamma / float(np.median(values) * np.sqrt(values.size / self.B.shape[1]))

    def estimate(
        self, X: Array, status: Array, steps: Sequence[Any] = (), doubts: Sequence[Doubt] = ()
    ) -> Estimate:
        """Wrap up an answer, with a doubt about each column in it that was not solved.

        Its noise is the level at which all true columns fit within gamma 95% of the time.
        """
        signs = "" if self.signs is None else "the required signs may not hold, "
        text = (
            f"No column fits the data within gamma = {self.gamma:g}, so a least-squares fit stands "
            f"in: {signs}the noise may exceed gamma, or an entry taken as known may be wrong."
        )
        doubts = [*doubts, *doubt(text, np.flatnonzero(status == "infeasible"))]
        doubts += doubt("The l1 solver did not converge.", np.flatnonzero(status == "unconverged"))
        blur = self.column_error() / (2 * float(np.abs(X).max())) if X.any() else 0.0
        resolution, (m, n) = max(ACCURACY[self.solver], blur), self.B.shape
        noise = self.gamma / noise_radius(m, n, 1.0, dtype=self.B.dtype.type)
        return Estimate(X, doubts, steps=steps, resolution=resolution, noise=noise)


def status_of(found: solvers.L1Solution, fits: Array | bool = False) -> Array:
    """How each column's solve ended. One that is called infeasible, but `fits`, is solved."""
    solved = np.where(found.infeasible, fits, found.converged)
    return np.select([solved, found.infeasible], ["solved", "infeasible"], "unconverged")


def _sign_pattern(signs: bool | Array, n: int) -> Array | None:
    """Turn the option `signs` into the solver's n x n pattern, or None for no constraint."""
    if isinstance(signs, bool | np.bool_):
        return solvers.admittance_signs(n) if signs else None
    pattern = matrix(signs, "signs") if np.ndim(signs) == 2 else np.empty(0)
    if pattern.shape != (n, n) or not np.array_equal(pattern, pattern.T):
        raise ValueError(f"signs must be True, False or a symmetric {n} x {n} matrix, as Y is")
    return pattern.astype(complex)
