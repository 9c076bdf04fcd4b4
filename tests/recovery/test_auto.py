import networkx as nx
import numpy as np
import pytest

import graphlearn_lite as gl


def problem(G, m, dtype=float, seed=0):
    rng = np.random.default_rng(seed)
    Y = gl.model.random_matrix(G, rng=rng, dtype=dtype)
    return Y, gl.model.gaussian_generator(m, len(Y), rng=rng, dtype=dtype)


def rounded(M, spec):
    return np.vectorize(lambda x: complex(format(x, spec)))(M)


def test_a_dense_core_goes_to_l1():
    Y, B = problem(nx.random_regular_graph(8, 60, seed=0), 17)
    assert not gl.recover(B @ Y, B, "peeling").trusted
    result = gl.recover(B @ Y, B)
    assert result.trusted
    assert gl.model.relative_error(result.Y, Y) < 1e-8
    assert result.method.startswith("peeling + ")
    assert result.method in result.remarks[0]


@pytest.mark.parametrize("p", [0.2, 0.5, 0.9])
def test_auto_succeeds_wherever_a_method_of_the_paper_does(p):
    rivals = [("basis_pursuit", {}), ("heuristic", {"s": "halving", "signs": True})]
    G = gl.model.ErdosRenyi(14, p).sample(0)
    g, b = np.random.default_rng(0).uniform(0.1, 1, (2, len(G.edges)))
    Y = gl.model.admittance_matrix(G, g - 1j * b)  # with the signs that the heuristic imposes
    for m in range(1, 15):
        B = gl.model.gaussian_generator(m, 14, rng=m, dtype=complex)
        if gl.model.recovered(gl.recover(B @ Y, B).Y, Y):
            return
        for method, options in rivals:
            assert not gl.model.recovered(gl.recover(B @ Y, B, method, **options).Y, Y)
    pytest.fail("not even n measurements were enough")


@pytest.mark.parametrize("spec", [".6g", ".6f"])
@pytest.mark.parametrize(("name", "m"), [("case30", 6), ("case57", 10), ("case14", 60)])
def test_six_digits_are_slightly_noisy(name, m, spec):
    case = gl.grid.load_case(name)
    A, B = gl.grid.power_flow_data(case, m, rng=0, optimal=False)
    result = gl.recover(rounded(A, spec), rounded(B, spec))
    assert result.trusted, result.notes
    assert nx.utils.edges_equal(result.graph.edges, case.graph.edges)
    assert np.abs(result.Y - case.Y).max() <= result.weakest_visible < 0.01 * np.abs(case.Y).max()
    assert "noisy" in result.remarks[0]


@pytest.mark.parametrize("noise", [1e-6, 1e-2])
@pytest.mark.parametrize("told", [False, True])
def test_noise_on_A_goes_to_greedy(noise, told):
    Y, B = problem(nx.cycle_graph(20), 16)
    A = gl.model.measure(Y, B, noise=noise, rng=1)
    result = gl.recover(A, B, noise=noise if told else None)
    assert result.method.endswith("greedy")
    assert result.trusted
    assert result.noise == pytest.approx(noise, rel=0.3)
    assert result.standard_errors is not None
    assert np.array_equal(result.Y != 0, Y != 0)


def test_a_column_of_exact_zeros_does_not_make_noisy_data_exact():
    Y, B = problem(nx.cycle_graph(20), 16)
    A = gl.model.measure(Y, B, noise=0.01, rng=1)
    A[:, 0] = 0
    assert gl.recover(A, B).noise > 0


def test_noise_on_both_goes_to_errors_in_variables():
    case = gl.grid.with_loads_everywhere(gl.grid.load_case("case14"))
    result = gl.recover(*gl.grid.metered_data(case, 400, rng=0, noise=1e-4, noise_B=1e-4))
    assert result.method.endswith("errors_in_variables")
    assert gl.model.relative_error(result.Y, case.Y) < 0.03


def test_many_rows():
    Y, B = problem(nx.petersen_graph(), 5000, complex)
    result = gl.recover(B @ Y, B)
    assert (result.method, result.trusted) == ("peeling", True)
    assert gl.model.relative_error(result.Y, Y) < 1e-12


def test_exchanged_files_are_noticed_from_few_rows():
    Y, B = problem(nx.cycle_graph(30), 6)
    assert "exchanged" in gl.recover(B, B @ Y).notes[0]


def test_a_phase_shifter_is_located():
    Y, B = problem(nx.cycle_graph(30), 6, complex)
    Y[4, 5] *= np.exp(0.01j)
    result = gl.recover(B @ Y, B)
    assert "phase shifter" in " ".join(result.notes)
    assert any(note.endswith(("Node: 4.", "Node: 5.", "Nodes: 4, 5.")) for note in result.notes)


@pytest.mark.parametrize(
    ("A", "B", "trusted"),
    [
        ([[6.0]], [[2.0]], True),
        (np.zeros((3, 5)), np.zeros((3, 5)), False),
        (np.ones((3, 5)), np.zeros((3, 5)), False),
        (np.ones((1, 5)), np.ones((1, 5)), False),
        (np.zeros((4, 4)), np.eye(4), True),
        (np.eye(4), np.eye(4), True),
    ],
)
@pytest.mark.filterwarnings("error")
def test_degenerate_data(A, B, trusted):
    assert gl.recover(A, B).trusted == trusted


@pytest.mark.parametrize("option", ["noise", "noise_B"])
@pytest.mark.parametrize("value", [-1, "small", np.nan])
def test_a_bad_noise_level_is_refused(option, value):
    with pytest.raises(ValueError, match=option):
        gl.recover(np.eye(3), np.eye(3), **{option: value})


@pytest.mark.parametrize("noise", [1e-9, 1e-4])
def test_the_data_are_prepared_once_and_no_answer_is_judged_twice(noise, monkeypatch):
    from graphlearn_lite.recovery._stats import data
    from graphlearn_lite.recovery._trust import verdict

    calls = []
    for module, name in [(data, "Sample"), (data, "Scaled"), (verdict, "_examine")]:
        original = getattr(module, name)

        def counted(*arguments, name=name, original=original):
            calls.append((name, getattr(arguments[-1], "method", None)))
            return original(*arguments)

        monkeypatch.setattr(module, name, counted)
    case = gl.grid.with_loads_everywhere("case14")
    result = gl.recover(*gl.grid.metered_data(case, 200, rng=0, noise=noise, noise_B=noise))
    assert result.trusted and result.weakest_visible < np.inf and result.shunts
    assert len(calls) == len(set(calls)) >= 3
