from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphlearn_lite as gl
from benchmarks import trust
from graphlearn_lite.recovery._trust.verdict import Data, judge
from graphlearn_lite.recovery.estimate import Estimate
from graphlearn_lite.recovery.greedy import greedy

Y = gl.model.random_matrix(nx.cycle_graph(12), rng=0, dtype=complex)
NOISE = 1e-3
EVERY_WAY = pytest.mark.parametrize(
    "method, m, options",
    [
        ("greedy", 10, {}),
        ("greedy", 10, {"noise": NOISE}),
        ("greedy", 200, {}),
        ("errors_in_variables", 200, {}),
    ],
)


def inputs(m):
    return gl.model.gaussian_generator(m, 12, rng=1, dtype=complex)


def blur(A):
    return gl.model.add_noise(A, NOISE, rng=2)


def all_doubts(A, B, estimate):
    verdict = judge(Data(A, B), estimate)
    return [*verdict.causes, *verdict.doubts]


def doubt(A, B, estimate, words):
    """The one doubt that holds these words."""
    (found,) = [d for d in all_doubts(A, B, estimate) if words in d.text]
    return found


def note(result, words):
    assert not result.trusted
    return next(text for text in result.notes if words in text)


def named(text):
    nodes = set(map(int, text.split(": ")[-1][:-1].split(", ")))
    assert len(nodes) <= 6
    return nodes


@EVERY_WAY
def test_sound_data_are_trusted(method, m, options):
    result = gl.recover(blur(inputs(m) @ Y), inputs(m), method, **options)
    assert result.trusted
    assert abs(result.Y - Y).max() < result.weakest_visible < 20 * NOISE / m**0.5


@EVERY_WAY
def test_a_phase_shifter(method, m, options):
    shifted = Y.copy()
    shifted[3, 4] *= np.exp(0.05j)
    result = gl.recover(blur(inputs(m) @ shifted), inputs(m), method, **options)
    assert {3, 4} <= named(note(result, "phase shifter" if m < 12 else "Columns disagree"))


@EVERY_WAY
def test_a_line_switched_midway(method, m, options):
    B, ends = inputs(m), np.eye(12)[3] - np.eye(12)[4]
    A = B @ Y
    A[m // 2 :] += B[m // 2 :] @ np.outer(ends, ends) * Y[3, 4]
    result = gl.recover(blur(A), B, method, **options)
    assert {3, 4} <= named(note(result, "No sparse symmetric" if m > 12 else "switched"))
    assert m < 12 or result.notes[0].startswith("The network changes at row 100 ")


def test_a_change_too_small_to_show_in_any_one_row():
    B = inputs(4000)
    A = B @ Y
    A[2000:, 3] += 0.3 * NOISE * B[2000:, 3]
    assert note(gl.recover(blur(A), B, "greedy"), "Y seems to change").endswith("Node: 3.")


@EVERY_WAY
def test_A_and_B_exchanged(method, m, options):
    assert note(gl.recover(inputs(m), blur(inputs(m) @ Y), method, **options), "exchanged")


def test_A_and_B_exchanged_on_a_graph_so_small_that_a_complete_one_is_plausible():
    small, B = gl.model.random_matrix(gl.model.star(4), rng=0, dtype=complex), inputs(50)[:, :4]
    assert note(gl.recover(B, blur(B @ small), "errors_in_variables"), "exchanged")
    complete = gl.model.random_matrix(nx.complete_graph(4), rng=0, dtype=complex)
    assert gl.recover(blur(B @ complete), B, "errors_in_variables").trusted


@pytest.mark.parametrize("noise_B", [0, NOISE])
def test_repeated_rows(noise_B):
    B = np.tile(inputs(2), (20, 1))
    A, B = blur(B @ Y), gl.model.add_noise(B, noise_B, rng=3)
    assert (
        "count as only 2" in doubt(A, B, Estimate(Y, noise=NOISE, noise_B=noise_B), "repeat").text
    )


def test_even_the_truth_is_doubted_without_a_measurement_to_spare():
    B = inputs(3)
    assert len(doubt(blur(B @ Y), B, Estimate(Y, noise=NOISE), "Too few").nodes) == 12


@pytest.mark.parametrize("m", [8, 100])
def test_zero_injection_whichever_of_its_answers_is_given(m):
    B = inputs(m)
    B[:, 5] -= B @ Y[:, 5] / Y[5, 5]
    reduced = Y - np.outer(Y[5], Y[5]) / Y[5, 5]
    for X in (Y, reduced):
        estimate = Estimate(X, noise=NOISE, resolution=1e-12)
        assert doubt(blur(B @ Y), B, estimate, "Zero-injection").nodes == [5]


@pytest.mark.parametrize("method", ["greedy", "errors_in_variables"])
@pytest.mark.parametrize("name, m", [("case9", 6), ("case9", 100), ("case14", 40)])
def test_zero_injection_under_noise_on_B_that_is_too_small_to_detect(name, m, method):
    A, B = gl.grid.metered_data(name, m, rng=0, noise=3e-4, noise_B=1e-6)
    result = gl.recover(A, B, method)
    assert note(result, "Zero-injection" if m > 6 else "")


def test_an_isolated_node_is_not_mistaken_for_zero_injection():
    X = Y.copy()
    X[5] = X[:, 5] = 0
    assert gl.recover(blur(inputs(10) @ X), inputs(10), "greedy").trusted


def with_edge(weight):
    X = Y.copy()
    X[0, 6] = X[6, 0] = weight
    return X


def test_a_false_edge_and_a_missing_one():
    B, extra = inputs(30), with_edge(NOISE * 2)
    assert doubt(blur(B @ Y), B, Estimate(extra, noise=NOISE), "stand clear").nodes == [0, 6]
    for weight in NOISE * np.array([1, 3, 1000]):
        doubts = all_doubts(blur(B @ with_edge(weight)), B, Estimate(Y, noise=NOISE))
        assert doubts[-1].nodes == [0, 6]


def test_an_edge_that_another_could_replace():
    B = inputs(30)
    B[:, 6] = B[:, 1] + 1e-4 * B[:, 6]
    B[:, 0] *= 1e-4  # so that the edge from 0 to 1 shows only in column 0
    found = doubt(blur(B @ Y), B, Estimate(Y, noise=NOISE), "replaced")
    assert {0, 1, 6} <= set(found.nodes)


def test_a_pair_that_the_data_cannot_see():
    X, B = np.diag(Y.diagonal()), inputs(30)
    B[:, [2, 7]] *= 1e-4
    estimate = replace(greedy(blur(B @ X), B), standard_errors=None)
    assert doubt(blur(B @ X), B, estimate, "gone unseen").nodes == [2, 7]


def test_the_right_graph_with_biased_weights():
    B = inputs(30)
    assert doubt(blur(B @ Y), B, Estimate(0.7 * Y, noise=NOISE), "biased")
    slightly = Estimate(0.99 * Y, noise=NOISE)
    assert not all_doubts(blur(B @ Y), B, slightly)
    assert judge(Data(blur(B @ Y), B), slightly).bound > 0.01 * abs(Y).max()


def test_a_noise_level_given_far_too_low():
    assert note(gl.recover(blur(inputs(30) @ Y), inputs(30), "greedy", noise=NOISE / 3), "times")


def test_noise_on_B_is_noticed_although_the_method_ignored_it():
    A, B = gl.grid.metered_data(
        gl.grid.radial_feeder(12, rng=0), 400, rng=0, noise=1e-4, noise_B=1e-4
    )
    assert not gl.recover(A, B, "greedy").trusted
    assert gl.recover(A, B, "errors_in_variables").trusted


def test_rounding_hidden_by_a_change_of_units():
    case = gl.grid.load_case("case30")
    write = np.vectorize(lambda z: complex(f"{z * 7.3:.6g}") / 7.3)
    A, B = gl.grid.power_flow_data(case, 100, rng=0, optimal=False)
    result = gl.recover(write(A), write(B), "greedy")
    assert result.trusted and gl.model.topology_correct(result.Y, case.Y)


@settings(max_examples=60)
@given(
    st.integers(0, 10**6), st.integers(2, 30), st.floats(-4, 0), st.sampled_from([float, complex])
)
def test_a_trusted_answer_keeps_its_promise(seed, m, exponent, dtype):
    rng = np.random.default_rng(seed)
    truth = gl.model.random_matrix(gl.model.ErdosRenyi(10, 0.25).sample(rng), rng=rng, dtype=dtype)
    factors = np.triu(10 ** rng.uniform(-3, 0, (10, 10)), 1)
    truth *= factors + factors.T + np.eye(10)
    B = gl.model.gaussian_generator(m, 10, rng=rng, dtype=dtype)
    result = gl.recover(gl.model.measure(truth, B, noise=10**exponent, rng=rng), B, "greedy")
    assert abs(result.Y - truth).max() <= result.weakest_visible
    assert not result.trusted or all(truth[u, v] for u, v, _ in result.edges)


@pytest.mark.parametrize("number", [2_000_091, 2_001_041])
def test_exact_data_of_few_rows_do_not_keep_the_noise_of_a_wrong_start(number):
    trial = trust.draw(number)[0]
    result = trust.solve(trial, "errors_in_variables")
    assert trust.is_right(result, trial) and result.trusted and result.noise < 1e-12


def test_a_fault_at_a_hub_does_not_pass_for_noise_on_B():
    result = trust.solve(trust.draw(2_005_011)[0], "greedy")
    assert not result.trusted and "phase shifter" in result.notes[0]
