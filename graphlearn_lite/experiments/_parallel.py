"""Running tasks on joblib, in order, and with the same arithmetic wherever they run."""

import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

from .. import _checks as check
from .. import book
from ..solvers.linalg import one_thread


def run(
    function: Callable[..., Any], tasks: Sequence[tuple], workers: int | None, progress: bool | None
) -> list[Any]:
    """Return ``[function(*task) for task in tasks]``, computed on joblib's current backend."""
    from joblib import Parallel, delayed

    if workers is not None and check.integer(workers, "workers", -1) == 0:
        raise ValueError("workers must be positive, or -1 for one per core")
    counted = _progress_bar(len(tasks), progress)
    with one_thread():
        parallel = Parallel(n_jobs=workers, return_as="generator")
        return list(counted(parallel(delayed(_on_one_thread)(function, *task) for task in tasks)))


def _progress_bar(total: int, progress: bool | None) -> Any:
    with warnings.catch_warnings(action="ignore"):  # it warns in a notebook without widgets
        from tqdm.auto import tqdm

    if progress is None:
        in_notebook = hasattr(getattr(sys.modules.get("IPython"), "get_ipython", str)(), "kernel")
        progress = not book.building() and (in_notebook or sys.stderr.isatty())
    hidden = not check.flag(progress, "progress")
    return lambda results: tqdm(results, total=total, unit="trial", leave=False, disable=hidden)


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    limit = one_thread()
    # Dask's threads share one limit, so lifting it would lift it for a running task.
    with limit if threading.current_thread() is threading.main_thread() else nullcontext():
        return function(*arguments)
