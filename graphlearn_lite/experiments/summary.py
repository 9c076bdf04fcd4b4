"""From a row per trial to a row per setting, with confidence intervals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from .._checks import Array, array, choice, number

SETTINGS = ("graph", "n", "method", "m", "limit")


def summarise(
    table: pd.DataFrame, value: str | None = None, *, by: Any = None, level: float = 0.95
) -> pd.DataFrame:
    """Average a column of a study's table over the trials.

    Parameters
    ----------
    table : DataFrame
        A table from :meth:`Study.sweep` or :meth:`Study.smallest_m`.
    value : str, optional
        The column: by default ``recovered`` for a sweep and ``needed`` for a search.
    by : str or list of str, optional
        The columns that tell settings apart: by default the graph, the method and m.
    level : float
        The confidence level of the intervals.

    Returns
    -------
    DataFrame
        A row per setting. It gives the ``mean``, and its interval from ``low`` to ``high``:
        Wilson's for a share, Student's otherwise. ``trials`` counts the values averaged, which
        leaves out the trials that ``raised``. For a search, ``insufficient`` counts those in which
        nothing up to the limit sufficed; one such trial makes the mean infinite, as leaving it out
        would flatter the method.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> study = gl.experiments.Study(gl.model.chain(6), ["least_squares"])
    >>> table = study.sweep([5, 6], rng=0)
    >>> summarise(table)[["m", "trials", "mean", "low", "high"]].round(2)
       m  trials  mean   low  high
    0  5      20   0.0  0.00  0.16
    1  6      20   1.0  0.84  1.00
    """
    value = averaged(table, value)
    if by is None:
        by = [name for name in SETTINGS if name in table and name != value]
    by = [choice(name, "column", list(table)) for name in np.atleast_1d(by).tolist()]
    number(level, "level", 0, 1, strict=True)
    rows = []
    for setting, group in table.groupby(by, sort=False, dropna=False):
        raised = group.exception.notna() if "exception" in group else np.zeros(len(group), bool)
        values = group[value][~raised].dropna()
        counts = {"trials": len(values), "raised": int(raised.sum())}
        if value == "needed":
            counts["insufficient"] = int(np.isinf(values).sum())
        rows.append(dict(zip(by, setting, strict=True)) | counts | _estimate(values, level))
    return pd.DataFrame(rows)


def proportion_interval(successes: Any, trials: Any, level: float = 0.95) -> tuple[Array, Array]:
    """Wilson's interval ``(low, high)`` for a probability, from counts or arrays of counts.

    Parameters
    ----------
    successes, trials : int or array of int
        How many trials succeeded, and how many were run.
    level : float
        The confidence level, strictly between 0 and 1.

    Returns
    -------
    low, high : array
        The ends of the interval, in the shape of the counts.

    Examples
    --------
    >>> [round(float(end), 3) for end in proportion_interval(50, 50)]
    [0.929, 1.0]
    """
    k, n = array(successes, "successes"), array(trials, "trials")
    if ((k < 0) | (k > n) | (n < 1) | (k % 1 != 0) | (n % 1 != 0)).any():
        raise ValueError("successes must be whole counts from 0 to trials, and trials at least 1")
    z = ndtri(_upper_quantile(level))
    centre = (k + z**2 / 2) / (n + z**2)
    half = z * np.sqrt(k * (n - k) / n + z**2 / 4) / (n + z**2)
    return np.clip(centre - half, 0, k / n), np.clip(centre + half, k / n, 1)


def mean_interval(samples: Any, level: float = 0.95) -> tuple[Array, Array]:
    """Student's interval ``(low, high)`` for a mean.

    Parameters
    ----------
    samples : array
        At least two trials, along the last axis.
    level : float
        The confidence level, strictly between 0 and 1.

    Returns
    -------
    low, high : array
        The ends of the interval, in the shape of ``samples`` without its last axis.

    Examples
    --------
    >>> [round(float(end), 2) for end in mean_interval([4, 5, 6])]
    [2.52, 7.48]
    """
    x = array(samples, "samples")
    if x.ndim == 0 or x.shape[-1] < 2:
        raise ValueError("samples must hold at least two trials, along its last axis")
    n = x.shape[-1]
    half = stdtrit(n - 1, _upper_quantile(level)) * x.std(axis=-1, ddof=1) / np.sqrt(n)
    return x.mean(axis=-1) - half, x.mean(axis=-1) + half


def averaged(table: pd.DataFrame, value: str | None) -> str:
    """The name of the column to average: ``value``, or else the one that the table is about."""
    if not hasattr(table, "columns") or table.empty:
        raise ValueError("table must be a study's table, with at least one row")
    if value is None:
        value = "needed" if "needed" in table else "recovered"
    if table[choice(value, "value", list(table))].dtype.kind not in "biufc":
        raise ValueError(f"the column {value!r} holds no numbers to average")
    return value


def _upper_quantile(level: float) -> float:
    return (1 + number(level, "level", 0, 1, strict=True)) / 2


def _estimate(values: pd.Series, level: float) -> dict[str, float]:
    x = values.to_numpy(dtype=float)
    interval: Any = np.nan, np.nan
    if len(x) and values.dtype.kind == "b":
        interval = proportion_interval(x.sum(), len(x), level)
    elif len(x) > 1 and np.isfinite(x).all():
        interval = mean_interval(x, level)
    mean = float(x.mean()) if len(x) else np.nan
    return {"mean": mean, "low": float(interval[0]), "high": float(interval[1])}
