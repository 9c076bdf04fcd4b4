"""The column-wise solver against cvxpy, linear programming and its own promises."""

from itertools import product
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import linprog

from graphlearn_lite import model
from graphlearn_lite.solvers import admittance_signs, solve_l1
from graphlearn_lite.solvers._fast import guess, interior, problem
from graphlearn_lite.solvers._fast.problem import Batch, Operator

BOTH = pytest.mark.parametrize("solver", ["fast", "cvxpy"])


def network(m, dtype=complex, voltages=False, n=20, seed=0):
    """Return B, and a Y with the usual signs: a dense hub, and sparse other columns."""
    rng = np.random.default_rng(seed)
    G = model.star(n)
    G.add_edges_from((i, i + 1) for i in range(1, n // 2))
    lines = rng.uniform(0.1, 3, (2, G.number_of_edges()))
    Y = model.admittance_matrix(G, lines[0] - 1j * lines[1])
    B = model.gaussian_generator(m, n, rng=rng, dtype=dtype)
    return (1 + 0.02 * B if voltages else B), (Y if dtype is complex else Y.real)


def l1(X):
    return np.abs(X).sum(axis=0)


def assert_feasible(X, A, B, gamma=0.0, signs=0):
    assert (np.linalg.norm(B @ X - A, axis=0) <= gamma + 1e-8 * np.linalg.norm(A, axis=0)).all()
    assert (X.real * np.real(signs) >= 0).all() and (X.imag * np.imag(signs) >= 0).all()


@pytest.mark.parametrize(
    ("dtype", "voltages", "gamma", "signed", "m"),
    list(product([float, complex], [False, True], [0, 1e-5, 0.01], [False, True], [4, 12])),
)
def test_the_objective_is_cvxpys(dtype, voltages, gamma, signed, m):
    B, Y = network(m, dtype, voltages)
    A = model.add_noise(B @ Y[:, :10], gamma / (3 * np.sqrt(m)), rng=1)
    signs = admittance_signs(20)[:, :10] * signed
    ours, theirs = (solve_l1(A, B, gamma=gamma, signs=signs, solver=s) for s in ("fast", "cvxpy"))
    assert ours.converged.all() and theirs.converged.all() and not ours.infeasible.any()
    assert ours.gap.max() <= 1e-7
    assert_feasible(ours.X, A, B, gamma, signs)
    np.testing.assert_allclose(l1(ours.X), l1(theirs.X), rtol=1e-6)


@pytest.mark.parametrize(("dtype", "gamma"), list(product([float, complex], [0, 0.1])))
def test_problems_too_large_for_the_table_of_products(dtype, gamma):
    B, Y = network(70 if dtype is float else 35, dtype, n=90)
    ours, theirs = (solve_l1(B @ Y[:, :2], B, gamma=gamma, solver=s) for s in ("fast", "cvxpy"))
    assert ours.converged.all()
    np.testing.assert_allclose(l1(ours.X), l1(theirs.X), rtol=1e-6)


@pytest.mark.parametrize("table", [True, False])
@pytest.mark.parametrize("dtype", [float, complex])
def test_normal_matrices_against_the_product_written_out(dtype, table, monkeypatch):
    if not table:
        monkeypatch.setattr(problem, "BLOCK", 0)
    rng, parts = np.random.default_rng(0), 2 if dtype is complex else 1
    Q, flat, spike = (rng.normal(size=(3, 5 * parts)).view(dtype) for _ in range(3))
    flat = np.abs(flat.view(float)).view(dtype)
    flat[:, 0] = spike[:, 0] = 0  # as for an entry that the polish holds at zero
    real_Q = np.kron(Q.real, np.eye(2)) + np.kron(Q.imag, [[0, -1], [1, 0]]) if parts == 2 else Q
    for found, f, s in zip(Operator(Q).normal(flat, spike), flat, spike, strict=True):
        spikes = block_diag(*(np.outer(v, v) for v in s.view(float).reshape(5, parts)))
        D = np.diag(f.view(float)) + spikes
        np.testing.assert_allclose(found, real_Q @ D @ real_Q.T, atol=1e-12)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("noise", [1e-7, 1e-4, 0.1])
def test_noisy_columns_converge_and_stay_sparse(noise, signed):
    B, Y = network(24, voltages=True, n=60, seed=3)
    A, gamma = model.measure(Y, B, noise=noise, rng=4), 2 * noise * np.sqrt(24)
    signs = admittance_signs(60) * signed
    solution = solve_l1(A, B, gamma=gamma, signs=signs)
    assert solution.converged.all() and (l1(solution.X) <= l1(Y) * (1 + 1e-7)).all()
    assert_feasible(solution.X, A, B, gamma, signs)
    assert np.count_nonzero(solution.X, axis=0).max() <= 2 * 24  # the real equations


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("gamma", [0.5, 0.9, 0.9999])
def test_a_ball_that_nearly_holds_zero(gamma, dtype):
    """With nearly equal voltages and signs, x is then far longer than the data suggest."""
    B, Y = network(5, dtype)
    B = 1 + 1e-4 * B
    lengths = np.linalg.norm(B @ Y, axis=0)
    solution = solve_l1(B @ Y / lengths, B, gamma=gamma, signs=admittance_signs(20))
    assert (
        solution.converged.all() and (l1(solution.X) <= (1 - gamma) * l1(Y) / lengths * 1.001).all()
    )
    assert_feasible(solution.X, B @ Y / lengths, B, gamma, admittance_signs(20))


def test_columns_that_signs_make_infeasible_are_given_up_early(monkeypatch):
    B, Y = network(16)
    advance = Mock(wraps=interior._advance)
    monkeypatch.setattr(interior, "_advance", advance)
    assert solve_l1(-B @ Y[:, 1:], B, signs=admittance_signs(20)[:, 1:]).infeasible.all()
    assert advance.call_count < interior.MAX_STEPS / 3


@pytest.mark.parametrize("gamma", [0, 0.01])
def test_a_feasible_column_that_was_given_up_is_solved_again(gamma, monkeypatch):
    B, Y = network(4)
    options = {"gamma": gamma, "signs": admittance_signs(20)}
    expected = l1(solve_l1(B @ Y, B, solver="cvxpy", **options).X)
    monkeypatch.setattr(interior, "GOAL", np.inf)  # the quick run stops at its start
    solution = solve_l1(B @ Y, B, **options)
    assert solution.converged.all()
    np.testing.assert_allclose(l1(solution.X), expected, rtol=1e-6)


@pytest.mark.parametrize("gamma", [1e-10, 1e-8, 1e-6])
@pytest.mark.parametrize("signed", [False, True])
def test_the_reference_converges_only_within_gamma(gamma, signed):
    B, Y = network(12, voltages=True)
    A, signs = B @ Y, admittance_signs(20) * signed
    solution = solve_l1(A, B, gamma=gamma, signs=signs, solver="cvxpy")
    residuals = np.linalg.norm(B @ solution.X - A, axis=0)
    assert solution.converged.any() and (residuals[solution.converged] <= 1.002 * gamma).all()


def test_a_sparse_fit_is_not_returned_when_a_dense_one_has_less_norm():
    B = np.array([[1.0, 0, 0, 0.1], [0, 1, 0, 0.1], [0, 0, 1, 0.1]])
    solution = solve_l1(B[:, [3]], B)
    np.testing.assert_allclose(solution.X[:, 0], [0.1, 0.1, 0.1, 0], atol=1e-14)
    assert solution.converged.all()


@pytest.mark.parametrize("short_cut", [True, False])
@pytest.mark.parametrize(("dtype", "voltages"), list(product([float, complex], [False, True])))
def test_recovered_columns_have_exact_zeros(dtype, voltages, short_cut, monkeypatch):
    if not short_cut:
        monkeypatch.setattr(guess, "_pursue", lambda batch: np.zeros((len(batch.b), 20), bool))
    B, Y = network(16, dtype, voltages)
    X = solve_l1(B @ Y, B).X
    assert ((X != 0) == (Y != 0))[:, 1:].all()
    assert np.abs(X - Y)[:, 1:].max() < 1e-11
    assert np.abs(X - Y)[:, 0].max() > 0.1  # the hub


@pytest.mark.parametrize("gamma", [0, 0.1])
@pytest.mark.parametrize(("a", "b"), [(1e6, 1), (1e-6, 1e6), (1, 1e-6), (1e-200, 1e-190)])
def test_units_do_not_matter(a, b, gamma):
    B, Y = network(8)
    plain, scaled = solve_l1(B @ Y, B, gamma=gamma), solve_l1(a * B @ Y, b * B, gamma=a * gamma)
    assert scaled.converged.all() and ((plain.X != 0) == (scaled.X != 0)).all()
    np.testing.assert_allclose(scaled.X * (b / a), plain.X, atol=1e-6)


@pytest.mark.parametrize("error", [1e-11, 1e-9, 1e-8, 1e-7, 1e-6])
@pytest.mark.parametrize("dtype", [float, complex])
def test_nearly_exact_data_converge(dtype, error):
    """Tiny entries beside large ones are where normal equations run out of digits."""
    B, Y = network(17, dtype)
    solution = solve_l1(model.measure(Y, B, noise=error, rng=0), B)
    assert solution.converged.all()
    assert np.abs(solution.X - Y)[:, 1:].max() < 100 * error + 1e-8


@BOTH
@pytest.mark.parametrize("m", [20, 30])
def test_enough_rows_give_the_only_solution(m, solver):
    B, Y = network(m)
    solution = solve_l1(B @ Y, B, signs=admittance_signs(20), solver=solver)
    assert solution.converged.all()
    np.testing.assert_allclose(solution.X, Y, atol=1e-6)


def test_repeated_rows_add_nothing():
    B, Y = network(6)
    twice = np.vstack([B, 2 * B, B[:1] - B[1:2]])
    np.testing.assert_allclose(l1(solve_l1(twice @ Y, twice).X), l1(solve_l1(B @ Y, B).X), 1e-7)


@BOTH
def test_columns_within_gamma_of_zero_are_zero(solver):
    solution = solve_l1([[0, 0.5, 3]], [[1, 2]], gamma=1, solver=solver)
    np.testing.assert_allclose(solution.X, [[0, 0, 0], [0, 0, 1]], atol=1e-7)
    assert solution.converged.all()


@BOTH
@pytest.mark.parametrize("gamma", [0, 0.01])
def test_a_column_outside_the_range_is_infeasible(gamma, solver):
    B, Y = network(25)
    A = B @ Y[:, :3]
    A[0, 1] += 1
    solution = solve_l1(A, B, gamma=gamma, solver=solver)
    assert solution.infeasible.tolist() == (~solution.converged).tolist() == [False, True, False]
    assert solution.gap[1] == np.inf
    np.testing.assert_allclose(solution.X[:, 1], np.linalg.lstsq(B, A[:, 1])[0], atol=1e-9)


@BOTH
@pytest.mark.parametrize("gamma", [0, 0.5])
def test_signs_can_make_a_column_infeasible(gamma, solver):
    A, B = [[4, -4], [1, 1]], [[1, 2, 0], [0, 0, 1]]
    solution = solve_l1(A, B, gamma=gamma, signs=np.ones((3, 2)), solver=solver)
    assert solution.infeasible.tolist() == (~solution.converged).tolist() == [False, True]
    np.testing.assert_allclose(solution.X[:, 1], [0, 0, 1], atol=1e-12)


@BOTH
def test_nothing_to_measure_with(solver):
    assert solve_l1([[1, 0]], [[0, 0]], solver=solver).infeasible.tolist() == [True, False]
    assert solve_l1([[0], [1]], [[1], [0]], solver=solver).infeasible.all()
    assert solve_l1([[1]], [[1]], allowed=[[False]], solver=solver).infeasible.all()


@BOTH
def test_a_mask_rescues_columns_and_is_obeyed(solver):
    B, Y = network(4)
    allowed = Y != 0
    allowed[0, 19] = False
    solution = solve_l1(B @ Y, B, allowed=allowed, solver=solver)
    assert not solution.X[~allowed].any()
    assert np.flatnonzero(solution.infeasible).tolist() == [19]
    np.testing.assert_allclose(solution.X[:, 1:19], Y[:, 1:19], atol=1e-6)


def test_a_solver_stopped_early_does_not_claim_success(monkeypatch):
    B, Y = network(4)
    best = l1(solve_l1(B @ Y, B).X)
    monkeypatch.setattr(interior, "MAX_STEPS", 2)
    early = solve_l1(B @ Y, B)
    assert not early.converged[0] and not early.infeasible.any()
    excess = 1 - best / l1(early.X)
    assert excess[0] > 1e-4 and (excess <= early.gap + 1e-7).all()


def test_the_certificate_rejects_what_it_should():
    batch = Batch(Operator(np.array([[0.6, 0.8]])), np.array([[0.8]] * 4), None, np.ones((4, 2)))
    x = np.array([[0, 1], [4 / 3, 0], [0, 0.999], [-4 / 3, 2]])  # best, worse, short, wrong sign
    np.testing.assert_allclose(
        batch.gap(x, np.full((4, 1), 7.0)), [0, 0.25, np.inf, np.inf], 0, 1e-15
    )


def test_chunks_do_not_change_the_answer(monkeypatch):
    B, Y = network(6)
    whole = solve_l1(B @ Y, B)
    monkeypatch.setattr("graphlearn_lite.solvers.linalg.BLOCK", 500)
    np.testing.assert_allclose(l1(solve_l1(B @ Y, B).X), l1(whole.X), rtol=1e-7)


@settings(max_examples=80, deadline=None)
@given(st.integers(1, 5), st.integers(1, 7), st.integers(0, 10**6))
def test_degenerate_integer_problems_against_linear_programming(m, n, seed):
    rng = np.random.default_rng(seed)
    B, signs, allowed = rng.integers(-2, 3, (m, n)), rng.integers(-1, 2, (n, 3)), rng.random((n, 3))
    A, allowed = B @ rng.integers(-1, 2, (n, 3)), allowed < 0.9
    solution = solve_l1(A, B, signs=signs, allowed=allowed)
    for j in range(3):
        usable = np.concatenate([signs[:, j] >= 0, signs[:, j] <= 0]) & np.tile(allowed[:, j], 2)
        bounds = [(0, None if ok else 0) for ok in usable]
        program = linprog(np.ones(2 * n), A_eq=np.hstack([B, -B]), b_eq=A[:, j], bounds=bounds)
        assert solution.converged[j] == program.success != solution.infeasible[j]
        if program.success:
            assert l1(solution.X)[j] == pytest.approx(program.fun, rel=1e-6)


@BOTH
def test_inputs_of_any_layout_are_left_alone(solver):
    B, Y = network(16)
    inputs = [np.asfortranarray(M) for M in (B @ Y[:, 1:4], B, admittance_signs(20)[:, 1:4])]
    for M in inputs:
        M.flags.writeable = False
    X = solve_l1(*inputs[:2], signs=inputs[2], solver=solver).X
    np.testing.assert_allclose(X, Y[:, 1:4], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [[1], [2]]}, "same number of rows"),
        ({"A": [1]}, "2-D"),
        ({"B": [[1, np.nan]]}, "NaN"),
        ({"gamma": -1}, "gamma must be at least 0"),
        ({"signs": [[1]]}, "signs must have the shape"),
        ({"signs": [[2], [0]]}, "-1, 0 or 1"),
        ({"allowed": [[True]]}, "allowed must have the shape"),
        ({"allowed": [[0.5], [1]]}, "True and False"),
        ({"solver": "admm"}, "unknown solver"),
        ({"A": [[1e300]], "B": [[1e-300, 0]]}, "overflows"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        solve_l1(**{"A": [[1]], "B": [[1, 2]]} | change)
