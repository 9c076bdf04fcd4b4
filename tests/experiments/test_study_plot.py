"""What the picture of a study shows."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import graphlearn_lite as gl
from graphlearn_lite.experiments import Study, summarise
from graphlearn_lite.plots import study as plot

CHAINS = {n: gl.model.chain(n) for n in (5, 3, 8)}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_sweep_has_a_curve_and_a_band_per_graph_and_method():
    table = Study(CHAINS, "least_squares").sweep([4, 2], trials=5, rng=0)
    ax, summary = plot(table, "error"), summarise(table, "error").query("n == 8").sort_values("m")
    assert [line.get_label() for line in ax.lines] == [f"{n}, least_squares" for n in CHAINS]
    assert np.array_equal(ax.lines[2].get_xydata(), summary[["m", "mean"]])
    heights = ax.collections[2].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*summary.low, *summary.high}


def test_a_search_is_drawn_against_n_and_marks_its_limit():
    ax = plot(Study(CHAINS, "least_squares").smallest_m(trials=2, limit=6, rng=0))
    assert np.array_equal(ax.lines[0].get_xydata(), [[3, 3], [5, 5], [8, np.nan]], equal_nan=True)
    assert ax.lines[1].get_xydata().tolist() == [[8, 6]]


def test_graphs_of_one_size_are_drawn_by_name():
    graphs = {"star": gl.model.star(4), "chain": gl.model.chain(4)}
    ax = plot(Study(graphs, "least_squares").smallest_m(trials=2, rng=0))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["star", "chain"]
