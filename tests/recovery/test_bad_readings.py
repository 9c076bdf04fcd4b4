"""Outliers, changes of the network, and the notes that name a fault of the recording."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphlearn_lite as gl
from benchmarks import _faulty_trials as draw
from benchmarks.faults import NAMED
from graphlearn_lite.recovery import find_changes

SEEDS = st.integers(0, 2**32 - 1)


def feeder(fault, seed, noise=1e-5, n=12, m=240):
    rng = np.random.default_rng(seed)
    return draw.spoiled(draw.simulated(rng, n, m), fault, noise, rng)


def gaussian(seed, n, m, dtype=float):
    rng = np.random.default_rng(seed)
    Y = gl.model.random_matrix(gl.model.chain(n), rng=rng, dtype=dtype)
    return Y, gl.model.gaussian_generator(m, n, rng=rng, dtype=dtype), rng


@pytest.mark.parametrize("fault", ["wrong", "held"])
@pytest.mark.parametrize("seed", range(3))
def test_outliers_cost_little_more_than_their_rows(fault, seed):
    data = feeder(fault, seed)
    result = gl.recover(data.A, data.B)
    best = gl.recover(*(np.delete(M, data.bad, 0) for M in (data.A, data.B)))
    naive = gl.recover(data.A, data.B, "errors_in_variables")
    ours, least, worst = (gl.model.relative_error(r.Y, data.Y) for r in (result, best, naive))
    assert ours <= 2 * least < worst and not naive.trusted
    assert set(result.bad_rows) <= set(data.bad) and result.bad_rows == sorted(result.bad_rows)
    assert f"{len(result.bad_rows)} rows disagree" in result.remarks[-1]


@given(SEEDS, st.integers(3, 12), st.sampled_from([float, complex]), st.booleans())
def test_one_wrong_reading_among_exact_data(seed, n, dtype, in_B):
    Y, B, rng = gaussian(seed, n, 3 * n + 2, dtype)
    A, row = B @ Y, int(rng.integers(len(B)))
    (B if in_B else A)[row, rng.integers(n)] += 10 ** rng.uniform(-3, 1)
    result = gl.recover(A, B)
    assert result.bad_rows == [row] and result.trusted and gl.model.recovered(result.Y, Y)


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([0, 1e-6, 1e-4]))
def test_clean_data_lose_no_row_and_hold_no_change(seed, noise):
    data = feeder("none", seed, noise)
    assert gl.recover(data.A, data.B).bad_rows == [] == find_changes(data.A, data.B)


def test_a_load_that_is_seldom_on_is_no_outlier():
    Y, B, rng = gaussian(0, 8, 100)
    B[:, 3] *= np.where(np.arange(100) == 40, 5, 0.01)
    result = gl.recover(gl.model.measure(Y, B, noise=1e-4, rng=rng), B)
    assert result.bad_rows == [] and result.trusted


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize("rows", [[150], [9], [60, 130, 245], [100, 130]])
def test_changes_are_found_to_the_row(rows, noise):
    rng = np.random.default_rng(rows)
    data = draw.spoiled(draw.switched(draw.simulated(rng, 12, 300), rows, rng), "none", noise, rng)
    assert find_changes(data.A, data.B) == rows
    result = gl.recover(data.A, data.B)
    assert not result.trusted and result.bad_rows == []
    assert all(f"row {row} " in result.notes[0] for row in rows)


@given(SEEDS, st.integers(3, 10), st.sampled_from([float, complex]))
def test_a_weight_that_changes_and_changes_back(seed, n, dtype):
    Y, B, rng = gaussian(seed, n, 12 * n, dtype)
    start, stop = int(rng.integers(2 * n, 4 * n)), int(rng.integers(7 * n, 10 * n))
    A = gl.model.measure(Y, B, noise=1e-4, rng=rng)
    A[start:stop, :2] += B[start:stop, :2] @ [[1, -1], [-1, 1]]
    assert find_changes(A, B) == [start, stop]


@pytest.mark.parametrize("fault", ["wrong", "held", "gains"])
def test_other_faults_neither_pose_as_a_change_nor_hide_one(fault):
    rng = np.random.default_rng(1)
    clean = draw.simulated(rng, 12, 300)
    for rows in ([], [170]):
        data = draw.spoiled(draw.switched(clean, rows, rng), fault, 1e-5, rng)
        assert find_changes(data.A, data.B) == pytest.approx(rows, abs=1)  # a bad row has no side


def test_find_changes_refuses_what_it_cannot_judge():
    data = feeder("none", 0, m=24)
    with pytest.raises(ValueError, match="more than 24 rows"):
        find_changes(data.A, data.B)
    with pytest.raises(ValueError, match="same shape"):
        find_changes(data.A, data.B[1:])


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize("fault", NAMED)
def test_the_first_note_names_the_cause(fault, noise):
    data = feeder(fault, 5, noise)
    method = "errors_in_variables" if fault in ("wrong", "held") else "auto"
    result = gl.recover(data.A, data.B, method)
    assert not result.trusted and NAMED[fault] in result.notes[0]
    assert "phase shifter" not in " ".join(result.notes)


def test_gain_errors_are_named_where_a_bus_injects_nothing():
    rng = np.random.default_rng(0)
    case = gl.grid.load_case("case14")
    clean = draw.Recording(*gl.grid.metered_data(case, 400, rng=rng), case.Y)
    data = draw.spoiled(clean, "gains", 1e-5, rng)
    assert "gain errors" in gl.recover(data.A, data.B).notes[0]


@pytest.mark.parametrize("name", ["case33bw", "ieee39"])
def test_recorded_data(shared, name):
    rng, clean = np.random.default_rng(0), draw.recorded(name, shared / "data/field")
    data = draw.spoiled(clean, "wrong", 1e-5, rng)
    good = gl.recover(*(np.delete(M, data.bad, 0) for M in (data.A, data.B)))
    ours, least = (gl.model.relative_error(r.Y, data.Y) for r in (gl.recover(data.A, data.B), good))
    assert ours <= 2 * least < 0.05
    data = draw.spoiled(draw.switched(clean, [300, 701], rng), "none", 1e-5, rng)
    assert find_changes(data.A, data.B) == [300, 701]


def test_a_brief_network_is_a_change_and_not_a_run_of_outliers():
    Y, B, rng = gaussian(0, 8, 300)
    A = gl.model.measure(Y, B, noise=1e-4, rng=rng)
    A[297:, :2] += B[297:, :2] @ [[1, -1], [-1, 1]]
    result = gl.recover(A, B)
    assert not result.trusted and result.bad_rows == [] and "at row 297 " in result.notes[0]
    assert result._estimate.doubts  # auto itself saw it, among the rows that disagree


def test_outliers_in_nearly_every_row_are_named():
    Y, B, rng = gaussian(0, 8, 300)
    A = gl.model.measure(Y, B, noise=1e-4, rng=rng)
    A[np.arange(300), rng.integers(8, size=300)] += rng.standard_cauchy(300)
    result = gl.recover(A, B)
    assert not result.trusted and "utliers" in " ".join(result.notes + result.remarks)
