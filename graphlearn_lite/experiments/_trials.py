"""Running trials: what one worker does with one seed, and how the seeds are shared out.

Tasks run on joblib, in order, and with the same arithmetic wherever they run.
"""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from .. import book, model
from .._checks import Array, flag, integer, square
from ..recovery import Result
from ..solvers.linalg import one_thread
from ._methods import Method, takes_rng
from ._problem import Problem

Row = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """One seed of one problem, on which every method is tried."""

    problem: Problem
    methods: dict[Any, Method]
    success: Callable[[Array, Array], bool]
    seed: int
    columns: Row  # what names this trial in the table

    def sweep(self, ms: list[int]) -> list[Row]:
        """Measure afresh for each m, and score each method."""
        draw, rows = lru_cache(1)(self.problem.draw), list[Row]()
        for m in ms:
            for label in self.methods:
                with self._new_row(rows, method=label, m=m) as row:
                    A, B, Y = draw(self.seed, m)
                    row |= self._scores(self.estimate(label, A, B), Y)
        return rows

    def search(self, starts: list[int], limit: int) -> list[Row]:
        """Measure ``limit`` times, and find how many of the first rows each method needs."""
        draw, rows = lru_cache(1)(self.problem.draw), list[Row]()

        def suffices(m: int) -> bool:
            row["last_m"] = m
            A, B, Y = draw(self.seed, limit)
            return self.recovered(self.estimate(row["method"], A[:m], B[:m]), Y)

        for label, start in zip(self.methods, starts, strict=True):
            with self._new_row(rows, method=label, limit=limit) as row:
                needed = smallest_sufficient(suffices, start, limit)
                row.update(needed=needed, last_m=min(needed, limit))
        return rows

    @contextmanager
    def _new_row(self, rows: list[Row], **setting: Any) -> Iterator[Row]:
        """Add a row to be filled in. An exception ends that, and is recorded in it."""
        rows.append(self.columns | setting)
        try:
            yield rows[-1]
        except Exception as error:
            rows[-1]["exception"] = f"{type(error).__name__}: {error}"

    def estimate(self, label: Any, A: Array, B: Array) -> Array:
        """Call a method on copies, which it cannot spoil for the next, and check its estimate."""
        method = self.methods[label]
        options = {"rng": np.random.default_rng(self.seed)} if takes_rng(method) else {}
        answer = method(A.copy(), B.copy(), **options)
        X = square(answer.Y if isinstance(answer, Result) else answer, "a method's estimate")
        if len(X) != self.problem.n:
            raise ValueError(f"the estimate has {len(X)} nodes, and the graph {self.problem.n}")
        return X

    def recovered(self, X: Array, Y: Array) -> bool:
        """Ask ``success``, on copies too."""
        return flag(self.success(X.copy(), Y.copy()), "what success returns")

    def _scores(self, X: Array, Y: Array) -> Row:
        return {
            "recovered": self.recovered(X, Y),
            "topology": model.topology_correct(X, Y),
            "error": model.parameter_error(X, Y),
            "relative_error": model.relative_error(X, Y) if np.any(Y) else np.nan,
        }


def smallest_sufficient(suffices: Callable[[int], bool], start: int, limit: int) -> float:
    """Return an m that suffices while m - 1 does not, or infinity if ``limit`` does not suffice.

    Walk from ``start`` in steps of 1, 1, 2, 4, ... until the outcome changes, then bisect. A right
    guess costs two calls. The answer is the smallest sufficient m if success is monotone in m.

    >>> smallest_sufficient(lambda m: m >= 17, start=5, limit=100)
    17
    >>> smallest_sufficient(lambda m: m >= 17, start=5, limit=10)
    inf
    """
    failed, succeeded = 0, limit + 1
    m = start = min(start, limit)
    while succeeded - failed > 1:
        if suffices(m):
            succeeded = m
        else:
            failed = m
        step = max(1, abs(m - start))
        if succeeded > limit:
            m = min(failed + step, limit)
        elif failed == 0:
            m = max(succeeded - step, (succeeded + 1) // 2 if succeeded > 2 else 1)
        else:
            m = (failed + succeeded) // 2
    return succeeded if succeeded <= limit else np.inf


def run(
    function: Callable[..., Any], tasks: Sequence[tuple], workers: int | None, progress: bool | None
) -> list[Any]:
    """Return ``[function(*task) for task in tasks]``, computed on joblib's current backend."""
    with warnings.catch_warnings(action="ignore"):  # it warns in a notebook without widgets
        from tqdm.auto import tqdm

    if workers is not None and integer(workers, "workers", -1) == 0:
        raise ValueError("workers must be positive, or -1 for one per core")
    if progress is None:
        in_notebook = hasattr(getattr(sys.modules.get("IPython"), "get_ipython", str)(), "kernel")
        progress = not book.building() and (in_notebook or sys.stderr.isatty())
    hidden = not flag(progress, "progress")
    with one_thread():
        parallel = Parallel(n_jobs=workers, return_as="generator")
        results = parallel(delayed(_on_one_thread)(function, *task) for task in tasks)
        return list(tqdm(results, total=len(tasks), unit="trial", leave=False, disable=hidden))


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    limit = one_thread()
    # Dask's threads share one limit, so lifting it would lift it for a running task.
    with limit if threading.current_thread() is threading.main_thread() else nullcontext():
        return function(*arguments)
