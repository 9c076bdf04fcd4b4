"""Graphs as pictures. A graph is a networkx graph, a graph matrix, a Result or a Case."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..model import graph_of
from .style import COLORS, axes

MOST_LABELLED = 60
MOST_FOR_SPRINGS = 500

Positions = Mapping[Hashable, Any]


def layout(G: Any) -> Positions:
    """Positions that depend on the graph's edges alone, not on chance.

    Parameters
    ----------
    G : networkx.Graph, matrix, Result or Case
        The graph.

    Returns
    -------
    dict
        ``{node: (x, y)}``.

    Examples
    --------
    >>> sorted(layout(nx.path_graph(3)))
    [0, 1, 2]
    """
    G = _graph(G)
    distance = nx.empty_graph(list(G))
    distance.add_edges_from(G.edges(), weight=1)
    first, *others = (next(u for u in G if u in part) for part in nx.connected_components(G))
    distance.add_edges_from(((first, other) for other in others), weight=2)  # keep islands near
    if not 4 <= len(G) <= MOST_FOR_SPRINGS:
        return nx.spectral_layout(distance) if len(G) > 4 else nx.circular_layout(distance)
    # Classical scaling of the distances is a start from which few edges end up crossing.
    squared = nx.floyd_warshall_numpy(distance) ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    start = np.linalg.eigh(centred)[1][:, :2] + 0.01 * np.array([*nx.circular_layout(G).values()])
    pos = nx.kamada_kawai_layout(distance, pos=dict(zip(G, start, strict=True)))
    return _clear_of_edges(G, pos) if 0 < G.number_of_edges() <= 2 * len(G) else pos


def _clear_of_edges(G: nx.Graph, pos: Positions) -> Positions:
    """Nudge apart each node and any edge that passes so near that they seem to be joined."""
    z = np.array([complex(*pos[node]) for node in G])
    u, v = np.nonzero(np.triu(nx.to_numpy_array(G, weight=None), 1))
    room = 0.45 * np.median(abs(z[u] - z[v]))
    for _ in range(40):
        offset, edge = z[:, None] - z[u], z[v] - z[u]
        away = offset - np.clip((offset / edge).real, 0, 1) * edge  # nil for an edge's own ends
        push = 0.3 * np.maximum(room - abs(away), 0) * away / (abs(away) + 1e-6 * room)
        z += push.sum(axis=1)
        np.subtract.at(z, np.r_[u, v], np.tile(push.sum(axis=0), 2) / 2)
    return {node: np.array([point.real, point.imag]) for node, point in zip(G, z, strict=True)}


def network(
    G: Any,
    ax: Axes | None = None,
    *,
    pos: Positions | None = None,
    labels: Sequence[Any] | bool | None = None,
    highlight: Collection[Hashable] = (),
    truth: Any = None,
    title: str = "",
) -> Axes:
    """Draw a graph.

    Parameters
    ----------
    G : networkx.Graph, matrix, Result or Case
        The graph.
    ax : Axes or None
        Where to draw. None makes a new figure.
    pos : dict, optional
        A point for each node; by default the :func:`layout` of the truth.
    labels : sequence or bool, optional
        A name for each node in order, or whether to print the nodes' own names. By default those of
        up to 60 nodes are printed. The names of a Case's nodes are its ``bus_ids``.
    highlight : collection
        The nodes to draw in orange. For a Case these are rows of Y, not bus numbers.
    truth : networkx.Graph, matrix, Result or Case, optional
        The true graph. False edges are then red and dashed, and missed ones grey and dotted.
    title : str
        The text above the picture.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> network(nx.star_graph(4), highlight=[0], title="a star").get_title()
    'a star'
    """
    names = getattr(truth, "bus_ids", getattr(G, "bus_ids", None))
    G, ax = _graph(G), axes(ax)
    truth = G if truth is None else _graph(truth)
    if set(truth) != set(G):
        raise ValueError("truth must have the same nodes as the graph that is drawn")
    pos = layout(truth) if pos is None else pos
    for edges, color, line, name in (
        ([e for e in G.edges() if not truth.has_edge(*e)], COLORS["red"], "--", "false edge"),
        ([e for e in truth.edges() if not G.has_edge(*e)], COLORS["grey"], ":", "missed edge"),
        ([e for e in G.edges() if truth.has_edge(*e)], COLORS["blue"], "-", "_edge"),
    ):
        if edges:
            segments = [(pos[u], pos[v]) for u, v in edges]
            width = 1.5 if len(edges) < 100 else 0.6
            lines = LineCollection(segments, color=color, ls=line, lw=width, label=name, zorder=1)
            ax.add_collection(lines)
    if labels is None:
        labels = len(G) <= MOST_LABELLED
    if isinstance(labels, bool):
        labels = list(G if names is None else names) if labels else []
    elif len(labels) != len(G):
        raise ValueError(f"labels must name each of the {len(G)} nodes, not {len(labels)}")
    _nodes(ax, G, pos, labels, highlight)
    ax.set_title(title, parse_math=title.count("$") > 1)
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def compare(
    truth: Any,
    estimate: Any,
    *,
    pos: Positions | None = None,
    labels: Sequence[Any] | bool | None = None,
    titles: tuple[str, str] = ("True network", "Recovered network"),
) -> Figure:
    """Draw the true and the estimated graph side by side, and mark where they differ.

    Parameters
    ----------
    truth, estimate : networkx.Graph, matrix, Result or Case
        Two graphs on the same nodes.
    pos : dict, optional
        A point for each node; by default the :func:`layout` of the truth.
    labels : sequence or bool, optional
        A name for each node in order, or whether to print the nodes' own names. By default those of
        up to 60 nodes are printed. The names of a Case's nodes are its ``bus_ids``.
    titles : pair of str
        The texts above the two pictures.

    Returns
    -------
    Figure
        A new figure with two axes.

    Examples
    --------
    >>> len(compare(nx.path_graph(4), nx.cycle_graph(4)).axes)
    2
    """
    pos = layout(truth) if pos is None else pos
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.6, 4.2), layout="constrained")
    network(truth, left, pos=pos, labels=labels, title=titles[0])
    network(estimate, right, pos=pos, labels=labels, truth=truth, title=titles[1])
    if right.get_legend_handles_labels()[0]:
        right.legend(loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2).set_in_layout(False)
    return fig


def _nodes(
    ax: Axes, G: nx.Graph, pos: Positions, labels: Sequence[Any], highlight: Collection[Hashable]
) -> None:
    faces = {node: COLORS["orange"] if node in highlight else "white" for node in G}
    x, y = np.array([pos[node] for node in G]).T
    size = float(np.clip(1200 / len(G), 4, 45))
    ax.scatter(x, y, size, list(faces.values()), edgecolors="0.2", linewidths=0.8, zorder=2)
    for node, label in zip(G, labels, strict=False):
        text = str(label)
        shape = "circle" if len(text) <= 3 else "round"
        ax.annotate(
            text,
            pos[node],
            ha="center",
            va="center",
            fontsize=9.5 if len(G) <= 16 else 7.5,
            parse_math=False,
            bbox={"boxstyle": f"{shape},pad=0.2", "fc": faces[node], "ec": "0.2", "lw": 0.8},
        ).set_in_layout(len(text) > 3)


def _graph(G: Any) -> nx.Graph:
    if isinstance(G, nx.Graph):
        return G
    return G.graph if hasattr(G, "graph") else graph_of(G)
