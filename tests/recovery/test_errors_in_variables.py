import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import graphlearn_lite as gl
from benchmarks import feeders
from graphlearn_lite.recovery import cramer_rao_bound

METHOD = "errors_in_variables"


def symmetric(values, Y):
    X = np.zeros(Y.shape, values.dtype)
    X[np.triu(Y) != 0] = values
    return X + np.triu(X, 1).T


def noisy(Y, m, noise, noise_B, seed):
    rng = np.random.default_rng(seed)
    B = gl.model.gaussian_generator(m, len(Y), rng=rng, dtype=Y.dtype.type)
    return gl.model.measure(Y, B, noise=noise, rng=rng), gl.model.add_noise(B, noise_B, rng=rng)


@pytest.mark.parametrize("dtype", [float, complex])
def test_maximises_the_likelihood_of_Y_and_the_true_B(dtype):
    Y = gl.model.random_matrix(gl.model.chain(4), rng=0, dtype=dtype)
    A, B = noisy(Y, 12, 0.02, 0.05, 0)

    def errors(x):
        X, true_B = symmetric(x.view(dtype)[:7], Y), x.view(dtype)[7:].reshape(B.shape)
        return np.append((A - true_B @ X) / 0.02, (B - true_B) / 0.05).view(float)

    best = least_squares(errors, np.append(Y[np.triu(Y) != 0], B).view(float)).x.view(dtype)
    result = gl.recover(A, B, METHOD, noise=0.02, noise_B=0.05)
    assert (abs(result.Y - symmetric(best[:7], Y)) <= 0.1 * result.standard_errors).all()


@pytest.mark.parametrize("noise_B", [0.2, 1e-6])
def test_the_bound_inverts_the_information_of_Y_and_the_true_B(noise_B):
    Y = gl.model.random_matrix(gl.model.star(4), rng=0, dtype=complex)
    B = gl.model.gaussian_generator(5, 4, rng=1, dtype=complex)
    by_Y = [np.append(B @ symmetric(e, Y) / 0.1, 0 * B) for e in np.eye(7)]
    by_B = [np.append(E @ Y / 0.1, E / noise_B) for E in np.eye(20).reshape(20, 5, 4)]
    J = np.array(by_Y + by_B).T
    expected = symmetric(np.linalg.inv(J.conj().T @ J).diagonal().real[:7] ** 0.5, Y)
    assert_allclose(cramer_rao_bound(Y, B, noise=0.1, noise_B=noise_B), expected, rtol=1e-6)


def test_the_bound_is_infinite_just_where_B_says_nothing():
    Y = gl.model.dc_matrix(gl.model.chain(4), [1, 2, 3])
    B = gl.model.gaussian_generator(20, 4, rng=0)
    B[:, 3] = B[:, 2]  # no flow on the last line
    bound = cramer_rao_bound(Y, B, noise=0.1)
    assert np.isinf(bound[2:, 2:]).all() and np.isfinite(bound[:2]).all()


@pytest.mark.parametrize(
    "Y, B, options, message",
    [
        ([[1, 2], [3, 4]], np.eye(2), {"noise": 1}, "symmetric"),
        (np.eye(2), np.eye(3), {"noise": 1}, "a column for each"),
        (np.eye(2), np.eye(2), {"noise": 0}, "above 0"),
        (np.ones((2, 2)), np.eye(2), {"noise": 0, "noise_B": 1}, "invertible"),
        (np.eye(2), np.eye(2), {"noise": 1, "noise_B": -1}, "noise_B"),
    ],
)
def test_the_bound_refuses_bad_input(Y, B, options, message):
    with pytest.raises(ValueError, match=message):
        cramer_rao_bound(Y, B, **options)


@pytest.mark.parametrize("given", [(), ("noise",), ("noise", "noise_B")])
@pytest.mark.parametrize("name, noise", [("case14", 1e-4), ("feeder", 1e-5), ("feeder", 1e-4)])
def test_true_power_flows_within_twice_the_bound(name, noise, given):
    case = gl.grid.radial_feeder(33, rng=0) if name == "feeder" else gl.grid.load_case(name)
    ratios = []
    for seed in range(3):
        A, B = gl.grid.metered_data(case, 400, rng=seed, noise=noise, noise_B=noise)
        true_B = gl.grid.metered_data(case, 400, rng=seed)[1]
        X = gl.recover(A, B, METHOD, **dict.fromkeys(given, noise)).Y
        bound = cramer_rao_bound(case.Y, true_B, noise=noise, noise_B=noise)
        ratios.append(np.linalg.norm(X - case.Y) / np.linalg.norm(bound))
        assert gl.model.topology_correct(X, case.Y)
    assert np.mean(ratios) < 2


def test_a_zero_injection_bus_is_named_unless_candidates_settle_it():
    case = gl.grid.load_case("case14")
    A, B = gl.grid.metered_data(case, 400, rng=0, noise=1e-4, noise_B=1e-4)
    (note,) = gl.recover(A, B, METHOD, labels=case.bus_ids).notes
    assert note.startswith("Zero-injection") and note.endswith("Node: 7.")
    result = gl.recover(A, B, METHOD, candidates=case.graph)
    assert result.trusted and abs(result.Y - case.Y).max() < result.weakest_visible


def test_many_zero_injection_buses_still_give_an_answer_that_fits():
    case = gl.grid.load_case("case30")
    A, B = gl.grid.metered_data(case, 400, rng=0, noise=1e-5, noise_B=1e-5)
    true_A, true_B = gl.grid.metered_data(case, 400, rng=0)
    result = gl.recover(A, B, METHOD)
    assert np.linalg.norm(true_B @ result.Y - true_A) < 1e-3 * np.linalg.norm(true_A)
    assert not result.trusted


def test_intervals_cover_even_when_the_noise_rivals_the_signal():
    Y, inside = gl.model.random_matrix(gl.model.chain(8), rng=0), []
    for seed in range(40):
        result = gl.recover(*noisy(Y, 600, 2, 1, seed), METHOD, noise=2, noise_B=1)
        inside += [*(abs(result.Y - Y) <= 1.96 * result.standard_errors)[np.triu(Y) != 0]]
    assert np.mean(inside) == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / len(inside)) ** 0.5)


def test_fewer_measurements_than_nodes():
    Y = gl.grid.load_case("case30").Y
    result = gl.recover(*noisy(Y, 16, 1e-2, 1e-3, 0), METHOD)
    assert gl.model.topology_correct(result.Y, Y) and result.trusted
    assert (result.noise, result.noise_B) == pytest.approx((1e-2, 1e-3), rel=0.3)


def test_units_do_not_matter():
    case = gl.grid.with_loads_everywhere("case14")
    A, B = gl.grid.metered_data(case, 200, rng=0, noise=1e-4, noise_B=1e-4)
    plain, scaled = gl.recover(A, B, METHOD), gl.recover(A * 400, B * 1.3e5, METHOD)
    assert (abs(scaled.Y * 1.3e5 / 400 - plain.Y) <= 0.1 * plain.standard_errors).all()
    assert scaled.trusted


@pytest.mark.parametrize("number", [*range(8), 134, 143])  # the last two need a thorough search
def test_feeders_with_daily_loads_where_the_bound_is_two_percent_or_less(number):
    _, ratio, exact, _, wrong = feeders.run(number)
    assert ratio < 3 and exact and not wrong
