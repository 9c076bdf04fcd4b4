"""On a large graph only some absent pairs are weighed exactly. The witness is to weigh them all."""

import numpy as np
import pytest

import graphlearn_lite as gl
from graphlearn_lite.recovery._stats import likelihood
from graphlearn_lite.recovery._stats.data import Data
from graphlearn_lite.recovery._stats.likelihood import Likelihood
from graphlearn_lite.recovery._stats.noise import Noise
from graphlearn_lite.recovery._trust.noisy import Alternatives

N, NOISE = 60, 1e-3


def fitted(noise_B, dtype, seed):
    """The fit of a tree that lacks one weak edge, with three nodes that are nearly tied."""
    rng = np.random.default_rng(seed)
    Y = gl.model.random_matrix(gl.model.UniformTrees(N).sample(rng), rng=rng, dtype=dtype)
    edges = (Y != 0) & ~np.eye(N, dtype=bool)
    hidden = tuple(rng.choice(np.argwhere(np.triu(Y == 0))))
    Y[hidden] = Y[hidden[::-1]] = 0.003 * (1 + 100 * (noise_B > 0))
    B = 1 + gl.model.gaussian_generator(150, N, rng=rng, dtype=dtype)
    hub = edges.sum(axis=0).argmax()
    first, second = np.flatnonzero(edges[hub])[:2]
    B[:, hub] = (B[:, first] + B[:, second]) / 2 + 0.03 * (B[:, hub] - 1)
    sample = Data(gl.model.add_noise(B @ Y, NOISE, rng), gl.model.add_noise(B, noise_B, rng)).noisy
    noise = Noise(NOISE**2, noise_B**2, sample.rounding)
    return Likelihood(sample, noise, edges, Y * (edges | np.eye(N, dtype=bool))).maximise()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("noise_B", [0, NOISE])
def test_the_shortlist_holds_the_pairs_that_matter(noise_B, dtype, seed, monkeypatch):
    fit = fitted(noise_B, dtype, seed)
    whole = Alternatives(fit)
    assert fit.screen()[2].shape[1] == fit.absent.sum() // 2
    monkeypatch.setattr(likelihood, "BLOCK", 30_000)
    assert fit.screen()[2].shape[1] < fit.absent.sum() // 8
    short = Alternatives(fit)

    def most_wanted(near):
        return (np.abs(near.values) ** 2 / near.variances * fit.absent).max()

    assert most_wanted(short) == pytest.approx(most_wanted(whole)) and most_wanted(whole) > 30
    assert short.variances.max() == pytest.approx(whole.variances.max())
    harmed = whole.wald < 0.1 * fit.wald[fit.ends]
    assert harmed.any() and np.allclose(short.wald[harmed], whole.wald[harmed])


@pytest.mark.parametrize("dtype", [float, complex])
def test_simulated_noise_measures_the_curvature_without_bias(dtype):
    fit = fitted(NOISE, dtype, 0)
    pairs = np.nonzero(np.triu(fit.absent))
    value, variance, _ = fit.additions(*pairs)
    slope, curvature = (M[pairs] for M in fit.rough)
    assert np.allclose(slope * variance, value, rtol=0, atol=0.01 * variance**0.5)
    assert np.mean(curvature * variance) == pytest.approx(1, abs=0.1)
