import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphlearn_lite as gl
from graphlearn_lite.recovery import estimate_noise
from graphlearn_lite.recovery._stats.data import Projection, rounding_variance
from graphlearn_lite.recovery._stats.significance import variance_limit


@pytest.mark.parametrize("name", ["case14", "case30"])
@pytest.mark.parametrize("levels", [(1e-4, 1e-4), (1e-3, 5e-5), (1e-6, 1e-4), (1e-4, 0)])
def test_both_levels_from_true_power_flows(name, levels):
    A, B = gl.grid.metered_data(name, 400, rng=0, noise=levels[0], noise_B=levels[1])
    noise, noise_B = estimate_noise(A, B)
    assert noise_B == pytest.approx(levels[1], rel=0.1)
    # Only the direction that Y shrinks most can show noise on A that is far below that on B.
    hidden = levels[1] * np.linalg.svd(gl.grid.load_case(name).Y, compute_uv=False)[-1]
    assert noise == pytest.approx(levels[0], rel=0.15, abs=hidden)


@pytest.mark.parametrize("m", [15, 22, 200])
@pytest.mark.parametrize("dtype", [float, complex])
def test_an_exact_B_is_not_called_noisy(m, dtype):
    rng = np.random.default_rng(0)
    Y = gl.model.random_matrix(gl.model.star(20), rng=rng, dtype=dtype)
    for _ in range(10):
        B = gl.model.gaussian_generator(m, 20, rng=rng, dtype=dtype)
        A = gl.model.measure(Y, B, noise=0.1, rng=rng)
        assert estimate_noise(A, B) == (pytest.approx(0.1, rel=0.3), 0)


@given(st.integers(2, 7), st.integers(2, 5), st.sampled_from([float, complex]))
def test_pure_error_is_the_residual_of_the_dense_symmetric_fit(m, n, dtype):
    A, B = (gl.model.gaussian_generator(m, n, rng=seed, dtype=dtype) for seed in (0, 1))
    D = np.array([(B @ (E + E.T)).ravel() for E in np.eye(n * n).reshape(-1, n, n)]).T
    values, _, rank, _ = np.linalg.lstsq(D, A.ravel(), rcond=1e-10)
    variance, freedom = Projection(A, B, m).pure_error
    assert freedom == m * n - rank
    assert variance * freedom == pytest.approx(np.linalg.norm(A.ravel() - D @ values) ** 2)


def test_one_measurement_is_refused():
    with pytest.raises(ValueError, match="single distinct measurement"):
        estimate_noise([[1, 2], [1, 2]], [[3, 4], [3, 4]])


def digits(x, count=6):
    return np.vectorize(lambda value: float(f"{value:.{count}g}"))(x)


@pytest.mark.parametrize(
    "write",
    [
        lambda M: digits(M.real) + 1j * digits(M.imag),
        lambda M: digits(M.real, 9) + 1j * digits(M.imag, 9),
        lambda M: M.round(3),
        lambda M: M.astype(np.complex64).astype(complex),
        lambda M: digits(abs(M)) * np.exp(1j * digits(np.angle(M))),
        lambda M: digits(abs(M)) * np.exp(1j * np.radians(np.angle(M, deg=True).round(2))),
    ],
)
def test_rounding_is_read_from_the_values(write):
    M = gl.model.gaussian_generator(500, 3, rng=0, dtype=complex) * [1, 30, 1000]
    ratio = rounding_variance(write(M)) / (abs(write(M) - M) ** 2).mean(axis=0)
    assert (ratio > 2).all() and (ratio < 15).all()


@pytest.mark.parametrize(
    "M", [np.eye(4), -np.ones((3, 2)), np.sqrt([[2, 3], [5, 7]]), np.zeros((2, 2))]
)
def test_designed_and_unrounded_values_count_as_exact(M):
    assert rounding_variance(M).max() < 1e-24


@pytest.mark.parametrize("dtype, shape", [(float, 0.5), (complex, 1)])
def test_the_variance_limit_is_exceeded_with_its_chance(dtype, shape):
    squares = abs(gl.model.gaussian_generator(40_000, 8, rng=0, dtype=dtype)) ** 2
    ratio = squares[:, :3].mean(axis=1) / squares[:, 3:].mean(axis=1)
    assert (ratio > variance_limit(0.05, shape, 3, 5)).mean() == pytest.approx(0.05, abs=0.005)
