"""Curves that show their uncertainty, from arrays or from a study's table."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .. import _checks as check
from ..experiments.summary import SETTINGS, averaged, proportion_interval, summarise
from .style import axes

LABELS = {
    "m": "measurements $m$",
    "n": "nodes $n$",
    "needed": "measurements needed",
    "recovered": "share recovered",
    "topology": "share with the right edges",
    "error": r"error $\Vert X-Y\Vert_F\,/\,n^2$",
    "relative_error": r"error $\Vert X-Y\Vert_F\,/\,\Vert Y\Vert_F$",
}
MARKERS = "os^Dv<>P"


def band(ax: Axes | None, x: Any, y: Any, low: Any, high: Any, **style: Any) -> Line2D:
    """Draw a curve inside a shaded interval.

    Parameters
    ----------
    ax : Axes or None
        Where to draw. None makes a new figure.
    x, y : array_like
        The points of the curve.
    low, high : array_like
        The ends of the interval at each x.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    Line2D
        The curve.

    Examples
    --------
    >>> band(None, [1, 2], [5, 6], [4, 5], [6, 7], label="mean").get_label()
    'mean'
    """
    ax = axes(ax)
    (line,) = ax.plot(x, y, **{"marker": "o", **style})
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
    return line


def rate(ax: Axes | None, x: Any, successes: Any, trials: Any, **style: Any) -> Line2D:
    """Draw the share ``successes / trials`` against ``x``, with its 95% Wilson interval.

    Parameters
    ----------
    ax : Axes or None
        Where to draw. None makes a new figure.
    x : array_like
        The settings, such as the numbers of measurements.
    successes, trials : array_like
        The counts at each x. One number of trials can stand for all.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    Line2D
        The curve.

    Examples
    --------
    >>> rate(None, [1, 2, 3], [0, 5, 20], 20, label="heuristic").get_ydata()
    array([0.  , 0.25, 1.  ])
    """
    low, high = proportion_interval(successes, trials)
    return band(ax, x, np.divide(successes, trials), low, high, **style)


def study(
    table: pd.DataFrame,
    value: str | None = None,
    *,
    x: str | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw a study's table: a curve per method, with 95% confidence intervals.

    An open triangle at the limit marks a search in which, for some trial, nothing sufficed.

    Parameters
    ----------
    table : DataFrame
        The result of a study's sweep or search.
    value : str, optional
        The column to average, as in ``summarise``.
    x : str, optional
        The column to draw it against: by default m for a sweep, and for a search n, or the graphs'
        names if two have the same n.
    ax : Axes or None
        Where to draw. None makes a new figure.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> table = gl.experiments.Study(gl.model.chain(6), ["least_squares"]).sweep([5, 6], rng=0)
    >>> study(table).lines[0].get_ydata().tolist()
    [0.0, 1.0]
    """
    value = averaged(table, value)
    if x is None and "m" in table:
        x = "m"
    elif x is None:
        x = "n" if 1 < table.n.nunique() == table.graph.nunique() else "graph"
    check.choice(x, "x", list(table))
    one_curve_a_method = x in ("n", "graph") or table.graph.nunique() == 1
    curves = ["method"] if one_curve_a_method else ["graph", "method"]
    if x != "m" and "m" in table and table.m.nunique() > 1:
        curves.append("m")
    settings = [name for name in table if name == x or (name in SETTINGS and name != value)]
    summary, ax = summarise(table, value, by=settings), axes(ax)
    for index, (key, curve) in enumerate(summary.groupby(curves, sort=False)):
        own = {"label": ", ".join(map(str, key)), "marker": MARKERS[index % len(MARKERS)]}
        _draw(ax, curve, x, own | style)
    ax.set(xlabel=LABELS.get(x, x), ylabel=LABELS.get(value, value))
    if x in ("m", "n") and ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def _draw(ax: Axes, curve: pd.DataFrame, x: str, style: dict[str, Any]) -> None:
    """Draw a band along a numeric axis, and separate error bars where a line would mislead."""
    numeric = curve[x].dtype.kind in "iuf"
    curve = curve.sort_values(x) if numeric else curve.astype({x: str})
    at, mean, low, high = (curve[name].to_numpy() for name in (x, "mean", "low", "high"))
    beyond = np.isinf(mean)
    mean = np.where(beyond, np.nan, mean)
    if numeric and len(set(at)) == len(at) > 1 and style.get("linestyle") not in ("", "none"):
        line = band(ax, at, mean, low, high, **style)
    else:
        style["linestyle"] = "none"
        (line,) = ax.plot(at, mean, **style)
        ax.vlines(at, low, high, color=line.get_color())
    if beyond.any() and "limit" in curve:
        ax.plot(at[beyond], curve.limit[beyond], "^", color=line.get_color(), mfc="none", ms=9)
