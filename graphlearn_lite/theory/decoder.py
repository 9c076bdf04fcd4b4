"""The optimal decoder for small graphs, by enumeration: the truth that a converse must obey."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.special import entr, softmax

from .. import _checks as check
from .._checks import Array, Rng
from ..model import GraphDistribution
from ..model.graphs import check_graph
from .sparsity import enumerate_graphs

MOST_HELD = 1_000_000  # numbers in one batch of trials


class DecoderTrials(NamedTuple):
    """The outcome of :meth:`OptimalDecoder.run`."""

    errors: int
    """In how many trials the likeliest graph was not the true one."""
    trials: int
    """How many trials there were."""
    information: Array
    """The entropy that each trial removed, in nats. Its mean estimates ``I(G; A | B)``."""


class OptimalDecoder:
    """The decoder that scores every graph of ``law``, and answers with the likeliest.

    Y is a known multiple of the adjacency matrix, and B and Z are real and Gaussian. No method errs
    less often in this model.

    Parameters
    ----------
    law : GraphDistribution or sequence of networkx.Graph
        A distribution of at most 50,000 graphs, or a list of equally likely graphs.

    Examples
    --------
    >>> from graphlearn_lite.model import UniformTrees
    >>> decoder = OptimalDecoder(UniformTrees(4))
    >>> decoder.run(m=3, snr=1000, trials=200, rng=0).errors
    0
    """

    def __init__(self, law: GraphDistribution | Sequence[nx.Graph]) -> None:
        if isinstance(law, Sequence):
            graphs, self._log_prior = _equally_likely(law)
        else:
            graphs, self._log_prior = enumerate_graphs(law)
        nodes = range(len(graphs[0]))
        self._Y = np.array([nx.to_numpy_array(G, nodes, weight=None) for G in graphs])
        self._features = np.hstack([self._Y, -self._Y @ self._Y / 2]).reshape(len(graphs), -1)

    def run(self, m: int, snr: float, *, trials: int = 1000, rng: Rng = None) -> DecoderTrials:
        """Decode ``trials`` independent draws of the graph, of B (m rows) and of the noise.

        Parameters
        ----------
        m : int
            The number of measurements.
        snr : float
            The plain signal-to-noise ratio.
        trials : int
            How many draws to decode.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        DecoderTrials
            The number of errors, and the entropy that each trial removed.

        Examples
        --------
        >>> decoder = OptimalDecoder([nx.empty_graph(2), nx.path_graph(2)])
        >>> run = decoder.run(m=20, snr=100, trials=50, rng=0)
        >>> run.errors, round(float(run.information.mean()), 3)  # ln 2: all there was to learn
        (0, 0.693)
        """
        m, trials = check.integer(m, "m", 1), check.integer(trials, "trials", 1)
        snr, rng = check.number(snr, "snr", 0), check.generator(rng)
        prior, n = softmax(self._log_prior), self._Y.shape[1]
        mean_degree = prior @ self._Y.sum(axis=(1, 2)) / n
        sigma = math.sqrt(snr / mean_degree) if mean_degree else 0.0
        batch = max(1, MOST_HELD // max(len(prior), m * n, 2 * n * n))
        errors, remaining = 0, []
        for done in range(0, trials, batch):
            truth = rng.choice(len(prior), min(batch, trials - done), p=prior)
            B = sigma * rng.standard_normal((len(truth), m, n))
            scores = self._scores(B @ self._Y[truth] + rng.standard_normal(B.shape), B)
            errors += int((scores.argmax(axis=1) != truth).sum())
            remaining.append(entr(softmax(scores, axis=1)).sum(axis=1))
        return DecoderTrials(errors, trials, entr(prior).sum() - np.concatenate(remaining))

    def _scores(self, A: Array, B: Array) -> Array:
        """``ln P(graph) - ||A - B Y||**2 / 2`` up to a constant, for each trial and each graph."""
        statistics = np.hstack([B.mT @ A, B.mT @ B]).reshape(len(B), -1)
        return self._log_prior + statistics @ self._features.T


def _equally_likely(graphs: Sequence[nx.Graph]) -> tuple[list[nx.Graph], Array]:
    if len({check_graph(G, "each graph of law") for G in graphs}) != 1:
        raise ValueError("law must list at least one graph, and all on the same nodes")
    if len({frozenset(map(frozenset, G.edges)) for G in graphs}) < len(graphs):
        raise ValueError("law lists a graph twice")
    return list(graphs), np.full(len(graphs), -math.log(len(graphs)))
