import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import graphlearn_lite as gl
from graphlearn_lite.solvers import linalg
from graphlearn_lite.solvers.support import fit_support


def design(B, rows, cols, weights):
    """The regression written out in full, with one column for each unknown."""
    columns = []
    for i, j in zip(rows, cols, strict=True):
        E = np.zeros((B.shape[1],) * 2)
        E[i, j] = E[j, i] = 1
        columns.append((B @ E * weights**0.5).ravel())
    return np.array(columns).T


def problem(seed, dtype, n=6, m=7):
    rng = np.random.default_rng(seed)
    A, B = (gl.model.gaussian_generator(m, n, rng=rng, dtype=dtype) for _ in "AB")
    mask = (rng.random((n, n)) < 0.4) | np.eye(n, dtype=bool)
    mask[0, n - 1] = False
    return A, B, *np.nonzero(np.triu(mask)), 10 ** rng.uniform(-2, 2, n)


@given(st.integers(0, 999), st.sampled_from([float, complex]))
def test_agrees_with_the_dense_regression(seed, dtype):
    A, B, rows, cols, weights = problem(seed, dtype)
    fit, D = fit_support(A, B, rows, cols, weights), design(B, rows, cols, weights)
    inverse = np.linalg.inv(D.conj().T @ D)
    hat = (D @ inverse @ D.conj().T).diagonal().real.reshape(A.shape)
    assert_allclose(fit.values, np.linalg.lstsq(D, (A * weights**0.5).ravel())[0], atol=1e-8)
    assert_allclose(fit.variances, inverse.diagonal().real, rtol=1e-7)
    assert_allclose(fit.leverage, hat.sum(axis=0), rtol=1e-7)
    assert_allclose(fit.Y.toarray(), fit.Y.toarray().T)
    assert_allclose(fit.residual, A - B @ fit.Y.toarray(), atol=1e-12)


def test_additions_predict_the_fall_in_cost_when_the_columns_are_not_coupled():
    A, B, _, _, weights = problem(0, complex)
    rows, cols = np.array([[0, 1, 2, 3, 4, 5, 0, 4], [0, 1, 2, 3, 4, 5, 1, 5]])
    fit = fit_support(A, B, rows, cols, weights)
    larger = fit_support(A, B, np.append(rows, 0), np.append(cols, 5), weights)
    before, after = ((np.abs(f.residual) ** 2 @ weights).sum() for f in (fit, larger))
    slope, curvature = (M + M.T for M in fit.additions())
    assert_allclose(abs(slope[0, 5]) ** 2 / curvature[0, 5], before - after)


def test_small_work_arrays_change_nothing(monkeypatch):
    whole = fit_support(*problem(1, complex))
    expected = whole.variances, *whole.additions()
    monkeypatch.setattr(linalg, "BLOCK", 30)
    cut = fit_support(*problem(1, complex))
    for got, wanted in zip((cut.variances, *cut.additions()), expected, strict=True):
        assert_allclose(got, wanted, atol=1e-10)


def test_keeps_its_digits_on_nearly_rank_one_B():
    Y = gl.grid.load_case("case14").Y
    B = 1 + gl.model.gaussian_generator(12, 14, rng=0, sigma=1e-4, dtype=complex)
    assert_allclose(fit_support(B @ Y, B, *np.nonzero(np.triu(Y))).Y.toarray(), Y, atol=1e-8)


def test_a_large_dense_support_is_solved_without_its_factors():
    rng = np.random.default_rng(0)
    Y = gl.model.random_matrix(gl.model.ErdosRenyi(150, 0.15).sample(rng), rng=rng)
    B = rng.normal(size=(40, 150))
    fit = fit_support(B @ Y, B, *np.nonzero(np.triu(Y)))
    assert_allclose(fit.Y.toarray(), Y, atol=1e-10)
    assert "_factor" not in vars(fit)
