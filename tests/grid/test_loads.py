import numpy as np
import pytest
from numpy.testing import assert_allclose

import graphlearn_lite as gl

FEEDER = gl.grid.radial_feeder(20, rng=0)
NOMINAL = (FEEDER.bus[1:, 2] + 1j * FEEDER.bus[1:, 3]) / FEEDER.base_mva


def factors(**options):
    """The power that each load draws over its nominal value, and its voltage."""
    A, B = gl.grid.metered_data(FEEDER, 960, rng=0, **options)
    return -(B * A.conj())[:, 1:] / NOMINAL, np.abs(B[:, 1:])


@pytest.mark.parametrize("z, i", [(1, 0), (0, 1), (0.3, 0.5)])
def test_loads_follow_their_voltage(z, i):
    drawn, V = factors(load_spread=0, impedance=z, current=i)
    assert_allclose(drawn, z * V**2 + i * V + 1 - z - i, atol=1e-7)


def test_fixed_impedances_agree_with_the_linear_circuit():
    B = gl.grid.metered_data(FEEDER, 3, rng=0, load_spread=0, impedance=1)[1]
    loaded = FEEDER.Y[1:, 1:] + np.diag(NOMINAL.conj())
    assert_allclose(B[:, 1:], -np.outer(B[:, 0], np.linalg.solve(loaded, FEEDER.Y[1:, 0])), 1e-9)


def test_daily_loads_move_together_and_repeat_each_day():
    drawn = factors(profiles="daily")[0].real
    assert drawn.min() >= 0.5 and drawn.max() <= 1.5
    assert 0.2 < np.corrcoef(drawn.T)[np.triu_indices(19, 1)].mean() < 0.9
    total = drawn.sum(axis=1)
    assert np.corrcoef(total[96:], total[:-96])[0, 1] > 0.5


def test_shared_profiles_are_exactly_equal():
    drawn = factors(profiles="shared")[0]
    assert_allclose(drawn[:, 2::4], drawn[:, 1::4], atol=1e-7)
    assert not np.allclose(drawn[:, 0], drawn[:, 1], atol=0.01)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"impedance": 0.7, "current": 0.7}, "more than 1"),
        ({"impedance": [1, 0]}, r"one per bus \(20\)"),
        ({"current": -1}, "current must be at least 0"),
        ({"profiles": "weekly"}, "unknown profiles"),
    ],
)
def test_bad_loads_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        gl.grid.metered_data(FEEDER, 2, **options)
