from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphlearn_lite as gl
from benchmarks import trust as benchmark
from graphlearn_lite.recovery.estimate import Estimate

# These graphs have loops and shunts. The method for feeders has tests of its own.
every_method = pytest.mark.parametrize("method", [m for m in gl.recovery.METHODS if m != "radial"])


def problem(G, m, dtype=float, seed=0):
    rng = np.random.default_rng(seed)
    Y = gl.model.random_matrix(G, rng=rng, dtype=dtype)
    return Y, gl.model.gaussian_generator(m, len(Y), rng=rng, dtype=dtype)


def doubts(A, B, X):
    return " ".join(gl.Result(A, B, Estimate(X), "given", range(len(X)), None).notes)


def jacobian(B, pairs):
    J = np.zeros((*B.shape, len(pairs)), B.dtype)
    for e, (u, v) in enumerate(pairs):
        J[:, u, e], J[:, v, e] = B[:, v], B[:, u]
    return J.reshape(B.size, -1)


@settings(max_examples=100)
@given(st.integers(3, 8), st.integers(1, 8), st.floats(0.1, 0.9), st.integers(0, 10**6))
def test_the_certificate_agrees_with_ranks_found_by_brute_force(n, m, p, seed):
    G = gl.model.ErdosRenyi(n, p).sample(seed)
    Y, B = problem(G, m, (float, complex)[seed % 2], seed)
    known = [*G.edges, *((j, j) for j in G)]
    supports = [known, *([*known, pair] for pair in nx.non_edges(G))]
    determined = all(np.linalg.matrix_rank(jacobian(B, S)) == len(S) for S in supports)
    assert (doubts(B @ Y, B, Y) == "") == determined


def test_at_two_measurements_every_tree_fits_and_none_is_trusted():
    Y, B = problem(nx.path_graph(5), 2)
    trees = [nx.Graph(edges) for edges in combinations(combinations(range(5), 2), 4)]
    for G in [G for G in trees if len(G) == 5 and nx.is_tree(G)][::10]:
        pairs = [*G.edges, *((j, j) for j in G)]
        X, (u, v) = np.zeros((5, 5)), np.array(pairs).T
        X[u, v] = X[v, u] = np.linalg.lstsq(jacobian(B, pairs), (B @ Y).ravel())[0]
        assert np.allclose(B @ X, B @ Y)
        assert "too few measurements" in doubts(B @ Y, B, X)


def test_slack_elsewhere_does_not_vouch_for_a_dense_core():
    Y, B = problem(nx.lollipop_graph(5, 40), 4)
    assert "too few measurements" in doubts(B @ Y, B, Y)
    assert doubts(B @ Y, B, Y).endswith("Nodes: 0, 1, 2, 3, 4.")


@pytest.mark.parametrize("m", [5, 20])
def test_spoiled_answers_are_refused(m):
    Y, B = problem(nx.cycle_graph(10), m)
    assert doubts(B @ Y, B, Y) == ""
    for u, v, change in [
        (0, 1, 1e-4),
        (2, 2, 1e-4),
        (0, 5, 1e-9),
        (0, 1, -Y[0, 1]),
        (3, 3, np.nan),
    ]:
        X = Y.copy()
        X[u, v] = X[v, u] = Y[u, v] + change
        assert doubts(B @ Y, B, X)
    assert "not symmetric" in doubts(B @ Y, B, Y + 1e-3 * np.eye(10, k=1))


@every_method
def test_plenty_of_exact_data_are_trusted(method):
    Y, B = problem(nx.cycle_graph(8), 20, complex)
    result = gl.recover(B @ Y, B, method)
    assert result.trusted, result.notes
    assert np.abs(result.Y - Y).max() <= result.weakest_visible < 1e-6


@every_method
def test_repeated_rows_add_nothing(method):
    Y, B = problem(nx.path_graph(8), 2)
    B = np.tile(B, (10, 1))
    result = gl.recover(B @ Y, B, method)
    assert not result.trusted
    assert result.weakest_visible == np.inf
    assert "repeat" in " ".join(result.notes)


@every_method
def test_a_zero_injection_bus_is_named(method):
    A, B = gl.grid.metered_data("case14", 40, rng=0)
    result = gl.recover(A, B, method, labels=range(1, 15))
    assert any("injection" in note and note.endswith("Node: 7.") for note in result.notes)


def test_the_sparser_matrix_that_a_zero_injection_allows_is_refused():
    Y, B = problem(nx.star_graph(3), 10)
    B[:, 0] -= B @ Y[:, 0] / Y[0, 0]
    reduced = Y - np.outer(Y[0], Y[0]) / Y[0, 0]
    reduced[0] = reduced[:, 0] = 0
    assert np.allclose(B @ reduced, B @ Y)
    assert "Zero-injection" in doubts(B @ Y, B, reduced)


def test_known_edges_overcome_zero_injections():
    case = gl.grid.load_case("case14")
    result = gl.recover(*gl.grid.metered_data(case, 40, rng=0), candidates=case.graph)
    assert result.trusted, result.notes
    assert gl.model.recovered(result.Y, case.Y)


def test_an_isolated_node_is_no_zero_injection():
    Y, B = problem(nx.path_graph(9), 4)
    Y[0] = Y[:, 0] = 0
    assert gl.recover(B @ Y, B).trusted


def test_equal_columns_are_named():
    Y, B = problem(nx.cycle_graph(10), 6)
    B[:, 7] = B[:, 2]
    assert "confuse their nodes. Nodes: 2, 7." in doubts(B @ Y, B, Y)


@every_method
@pytest.mark.parametrize("fault", ["phase shifter", "switched", "exchanged"])
def test_data_that_no_sparse_symmetric_matrix_fits(method, fault):
    Y, B = problem(gl.model.UniformTrees(10).sample(0), 30, complex)
    u, v = np.argwhere(np.triu(Y, 1))[0]
    A = B @ Y
    if fault == "phase shifter":
        A[:, v] += B[:, u] * Y[u, v] * (np.exp(0.002j) - 1)
    elif fault == "switched":
        A[15:, [u, v]] -= B[15:, [v, u]] * Y[u, v]
    else:
        A, B = B, A
    result = gl.recover(A, B, method)
    assert not result.trusted
    if method == "auto":
        assert fault in " ".join(result.notes)


@pytest.mark.parametrize(("seed", "method"), [(4025, "greedy"), (5496, "auto"), (9693, "auto")])
def test_faults_that_are_nearly_lost_in_the_noise(seed, method):
    trial = benchmark.draw_trial(np.random.default_rng(seed))
    assert trial.kind in benchmark.FAULTS
    assert not benchmark.solve(trial, method).trusted


@pytest.mark.parametrize("n", [3, 4, 6])
@pytest.mark.parametrize("method", ["auto", "greedy", "errors_in_variables"])
def test_a_slight_phase_shift_in_exact_data_does_not_pass_for_noise(n, method):
    for seed in range(6):
        Y = gl.model.random_matrix(nx.cycle_graph(n), seed, dtype=complex)
        Y[0, 1] *= np.exp(0.003j)
        B = gl.model.gaussian_generator(n + 2, n, seed, dtype=complex)
        notes = gl.recover(B @ Y, B, method).notes
        assert any("noise is not the cause" in note or "No symmetric" in note for note in notes)


def test_asymmetry_is_not_taken_for_noise_when_no_column_can_tell():
    Y = gl.model.random_matrix(nx.complete_graph(6), 0, dtype=complex)
    Y[0, 1] *= np.exp(0.003j)
    B = gl.model.gaussian_generator(6, 6, 1, dtype=complex)
    assert "tell noise from a phase shifter" in " ".join(gl.recover(B @ Y, B, "greedy").notes)


@pytest.mark.parametrize("seed", range(60))
def test_a_sample_of_the_benchmark(seed):
    assert not benchmark.run(500_000 + seed)[2]["wrong"]


@pytest.mark.parametrize("dtype", [float, complex])
def test_on_a_large_tree_the_one_pair_that_could_hide_an_edge_is_found(dtype):
    """Two leaves and their parent lie in one plane, so a triangle on them fits as well."""
    G = gl.model.UniformTrees(1500).sample(0)
    G.add_edges_from([(700, 1500), (700, 1501)])
    Y, B = problem(G, 3, dtype)
    assert doubts(B @ Y, B, Y) == ""
    B[:, 1501] = 0.7 * B[:, 1500] - 1.3 * B[:, 700]
    assert "missing edge here, so another graph may fit as well. Nodes: 1500, 1501." in doubts(
        B @ Y, B, Y
    )


@pytest.mark.parametrize("seed", range(3))
def test_an_exchange_is_seen_when_the_candidates_leave_no_equation_to_spare(seed):
    """Three rows hold 24 equations, and the square of a chain has 9 nodes and 15 edges."""
    Y, B = problem(nx.path_graph(9), 3, seed=seed)
    lines = nx.power(nx.path_graph(9), 2)
    assert gl.recover(B @ Y, B, candidates=lines).trusted
    assert "exchanged: a sparser" in gl.recover(B, B @ Y, candidates=lines).notes[0]


@pytest.mark.parametrize("seed", range(3))
def test_inexact_data_need_a_spare_equation_even_with_candidates(seed):
    Y, B = problem(G := nx.path_graph(9), 2, seed=seed)
    A = gl.model.add_noise(B @ Y, 1e-8, seed)
    assert gl.recover(B @ Y, B, "peeling", candidates=G).trusted
    assert not gl.recover(B, A, "peeling", candidates=G).trusted


def test_two_exact_rows_of_a_known_tree_cannot_show_an_exchange():
    """The exchanged data are the true data of another matrix on the same tree."""
    Y, B = problem(G := nx.path_graph(9), 2)
    other = gl.recover(B, B @ Y, candidates=G).Y
    assert np.array_equal(other != 0, Y != 0) and np.allclose(B @ Y @ other, B)


def test_auto_does_not_fall_back_on_peeling_from_a_fault_that_statistics_found():
    """A small phase shift at a hub, with voltages so flat that it passes for rounding."""
    result = benchmark.solve(*benchmark.draw(4_004_984))
    assert not result.trusted and "phase shifter" in " ".join(result.notes)
