"""A study: graphs, a way to measure them, and the methods to compare."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from .. import model
from .._checks import Array, Rng, generator, integer
from ..solvers.linalg import one_thread
from ._methods import labelled_methods
from ._problem import Problem
from ._trials import Row, Trial, run

NAMES = {"graph": None, "n": int, "method": None, "trial": int, "seed": "int64"}
ERRORS = {"error": float, "relative_error": float}
SWEEP = {"m": int, "recovered": "boolean", "topology": "boolean", **ERRORS}
SEARCH = {"needed": float, "limit": int, "last_m": int}


class TrialWarning(UserWarning):
    """Some trials raised an exception. They count as neither successes nor failures."""


class Study:
    """Compare recovery methods on the same random instances.

    Parameters
    ----------
    graph
        A networkx graph, a graph distribution, a matrix Y, or a grid case or its name. For
        several, a dictionary from labels to any of these.
    methods
        A list of methods, or a dictionary from labels to methods. A method is a name, a dictionary
        of arguments for ``recover``, or a function ``(A, B)`` that returns a matrix or a Result.
        A function with an argument ``rng`` is given a seeded Generator.
    measure : str or function, optional
        ``"gaussian"``, ``"voltage"``, ``"power_flow"``, ``"dc"``, or a function
        ``measure(Y, m, rng=)`` that returns ``A, B``. For a case, the function gets the case in
        place of Y, and real data are judged against its DC matrix. The default is
        ``"power_flow"`` for a case and ``"gaussian"`` otherwise.
    weights : function, optional
        A function ``weights(G, rng=)`` that gives a graph its matrix, anew in each trial. The
        default is ``model.random_matrix``.
    noise : float
        The standard deviation of Gaussian noise added to A.
    success : function
        A function ``success(X, Y)`` that says whether X counts as recovered.

    Examples
    --------
    >>> study = Study(model.chain(6), ["least_squares"])
    >>> table = study.sweep([5, 6], trials=10, rng=0)
    >>> table.groupby("m").recovered.mean().tolist()
    [0.0, 1.0]
    >>> study.smallest_m(trials=3, rng=0).needed.tolist()
    [6.0, 6.0, 6.0]
    """

    def __init__(
        self,
        graph: Any,
        methods: Any,
        *,
        measure: str | Callable[..., tuple[Array, Array]] | None = None,
        weights: Callable[..., Array] | None = None,
        noise: float = 0.0,
        success: Callable[[Array, Array], bool] = model.recovered,
    ) -> None:
        if isinstance(graph, Mapping):
            self._problems = {key: Problem(G, measure, weights, noise) for key, G in graph.items()}
        else:
            problem = Problem(graph, measure, weights, noise)
            self._problems = {problem.name: problem}
        if not self._problems:
            raise ValueError("graph is an empty dictionary")
        if not callable(success):
            raise ValueError(f"success must be a function success(X, Y), not {success!r}")
        self._methods, self._success = labelled_methods(methods), success

    def sweep(
        self,
        ms: int | Iterable[int],
        *,
        trials: int = 20,
        rng: Rng = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Try each method with each number of measurements in ``ms``.

        Parameters
        ----------
        ms : int or iterable of int
            The numbers of measurements. A trial keeps its Y for all of them.
        trials : int
            The number of instances of each graph.
        rng : int or Generator, optional
            The source of the trials' seeds. More trials change no earlier seed.
        workers : int, optional
            joblib's ``n_jobs``. It never changes the table.
        progress : bool, optional
            Whether to show a progress bar. By default it shows in terminals and notebooks.

        Returns
        -------
        DataFrame
            A row per graph, trial, m and method. Its columns are ``graph``, ``n``, ``method``,
            ``trial``, ``seed``, ``m``, ``recovered``, ``topology``, ``error`` (the paper's,
            Frobenius over n²), ``relative_error`` and ``exception``.

        Examples
        --------
        >>> study = Study(model.chain(6), ["least_squares"])
        >>> table = study.sweep([5, 6], trials=2, rng=0)
        >>> table.m.tolist(), table.recovered.tolist()
        ([5, 6, 5, 6], [False, True, False, True])
        """
        counts = [integer(m, "m", 1) for m in (ms if isinstance(ms, Iterable) else [ms])]
        if not counts or len(set(counts)) < len(counts):
            raise ValueError("ms must hold at least one number of measurements, and none twice")
        tasks = [(trial, counts) for group in self._trials(trials, rng) for trial in group]
        return _table(run(Trial.sweep, tasks, workers, progress), SWEEP)

    def smallest_m(
        self,
        *,
        trials: int = 20,
        limit: int | Callable[[int], int] | None = None,
        start: int | Callable[[int], int] | None = None,
        rng: Rng = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Find, in each trial, how many measurements each method needs.

        A trial draws ``limit`` measurements and a method gets the first m. The search assumes that
        **a method which succeeds with m also succeeds with more**. Without that, it finds an m that
        suffices while m - 1 does not, which may not be the smallest.

        Parameters
        ----------
        trials, rng, workers, progress
            As for :meth:`sweep`.
        limit : int or function of n, optional
            The most measurements to try; n by default.
        start : int or function of n, optional
            Where searches begin; by default at the first trial's answer.

        Returns
        -------
        DataFrame
            A row per graph, trial and method. ``needed`` is infinite where not even ``limit``
            measurements sufficed, and NaN where the trial raised, at m = ``last_m``.

        Examples
        --------
        >>> study = Study(model.chain(6), ["least_squares"])
        >>> study.smallest_m(trials=2, limit=5, rng=0).needed.tolist()
        [inf, inf]
        """
        groups = self._trials(trials, rng)
        sizes = [group[0].problem.n for group in groups]
        limits = [n if limit is None else _for_size(limit, "limit", n) for n in sizes]
        guesses = [math.isqrt(n) if start is None else _for_size(start, "start", n) for n in sizes]
        starts = [[guess] * len(self._methods) for guess in guesses]

        def search(part: slice) -> list[list[Row]]:
            plans = zip(groups, starts, limits, strict=True)
            tasks = [(trial, *plan) for group, *plan in plans for trial in group[part]]
            return run(Trial.search, tasks, workers, progress)

        if start is not None:
            return _table(search(slice(None)), SEARCH)
        pilots = search(slice(1))
        starts = [[row["last_m"] for row in rows] for rows in pilots]
        order = {label: place for place, label in enumerate(self._problems)}
        results = sorted(pilots + search(slice(1, None)), key=lambda rows: order[rows[0]["graph"]])
        return _table(results, SEARCH)

    def instance(self, row: Any) -> tuple[Array, Array, Array]:
        """Return the ``A, B, Y`` behind a row of one of this study's tables.

        Parameters
        ----------
        row : Series or dict
            One row, such as ``table.loc[0]``. The table may have been read back from a file.

        Returns
        -------
        A, B, Y : array
            The m x n data that the row's method was given, and the true matrix.

        Examples
        --------
        >>> study = Study(model.chain(6), ["least_squares"])
        >>> A, B, Y = study.instance(study.sweep([4], trials=1, rng=0).loc[0])
        >>> A.shape, Y.shape
        ((4, 6), (6, 6))
        """
        trial = self._trial_of(row)
        m = int(row["m"] if "m" in row else row["last_m"])
        with one_thread():
            A, B, Y = trial.problem.draw(trial.seed, int(row.get("limit", m)))
        return A[:m], B[:m], Y

    def replay(self, row: Any) -> Array:
        """Run a row's method again, here, and return its estimate or let its exception through.

        Parameters
        ----------
        row : Series or dict
            As for :meth:`instance`.

        Returns
        -------
        array
            The n x n estimate.

        Examples
        --------
        >>> study = Study(model.chain(6), ["least_squares"])
        >>> row = study.sweep([4], trials=1, rng=0).loc[0]
        >>> X, Y = study.replay(row), study.instance(row)[2]
        >>> bool(model.parameter_error(X, Y) == row.error)
        True
        """
        trial, (A, B, Y) = self._trial_of(row), self.instance(row)
        if row["method"] not in self._methods:
            raise ValueError(f"this study has no method {row['method']!r}")
        with one_thread():
            X = trial.estimate(row["method"], A, B)
        trial.recovered(X, Y)  # an exception in the row may have come from here
        return X

    def _trials(self, trials: int, rng: Rng) -> list[list[Trial]]:
        """A list of trials per graph. More trials extend the lists, and change no earlier seed."""
        shape = integer(trials, "trials", 1), len(self._problems)
        seeds = generator(rng).integers(2**48, size=shape)  # 15 digits survive a spreadsheet
        return [
            [self._trial(label, seed, number) for number, seed in enumerate(column)]
            for label, column in zip(self._problems, seeds.T.tolist(), strict=True)
        ]

    def _trial(self, label: Any, seed: int, number: int = 0) -> Trial:
        problem = self._problems[label]
        columns = {"graph": label, "n": problem.n, "trial": number, "seed": seed}
        return Trial(problem, self._methods, self._success, seed, columns)

    def _trial_of(self, row: Any) -> Trial:
        if not hasattr(row, "get") or getattr(row, "ndim", 1) != 1 or "seed" not in row:
            raise ValueError("row must be one row of a study's table, such as table.loc[0]")
        if row["graph"] not in self._problems:
            raise ValueError(f"this study has no graph {row['graph']!r}")
        return self._trial(row["graph"], int(row["seed"]))


def _for_size(value: Any, name: str, n: int) -> int:
    return integer(value(n) if callable(value) else value, name, 1)


def _table(results: list[list[Row]], columns: dict[str, Any]) -> pd.DataFrame:
    types = NAMES | columns | {"exception": "string"}
    table = pd.DataFrame([row for rows in results for row in rows], columns=list(types))
    table = table.astype({name: kind for name, kind in types.items() if kind})
    raised = table[table.exception.notna()]
    if len(raised):
        first = raised.iloc[0]
        warnings.warn(
            f"{len(raised)} of {len(table)} runs raised, and count as neither successes nor "
            f"failures. The first was {first.method!r} with seed {first.seed}: {first.exception}. "
            f"For its traceback, call study.replay(table.loc[{first.name}]).",
            TrialWarning,
            stacklevel=3,
        )
    return table
