"""Problems that need the thresholds of peeling, the noisy searches and the exact verdict."""

from unittest import mock

import networkx as nx
import numpy as np
from numpy import inf

import graphlearn_lite as gl
from benchmarks import trust
from benchmarks._small_trials import rounded
from graphlearn_lite.recovery._stats.likelihood import Likelihood
from graphlearn_lite.recovery.estimate import Estimate


def problem(G, m, seed, dtype=float, noise=0.0, noise_B=0.0):
    rng = np.random.default_rng(seed)
    Y = gl.model.random_matrix(G, rng=rng, dtype=dtype)
    B = gl.model.gaussian_generator(m, len(Y), rng=rng, dtype=dtype)
    return gl.model.add_noise(B @ Y, noise, rng), gl.model.add_noise(B, noise_B, rng), Y


def finds(method, G, m, dtype=float, digits=None, **noise):
    def check(seed):
        A, B, Y = problem(G, m, seed, dtype, **noise)
        A, B = (rounded(M, digits) if digits else M for M in (A, B))
        return trust.has_graph(gl.recover(A, B, method), Y)

    return check


def trusts(method, G, m, digits=None, **noise):
    def check(seed):
        A, B, _ = problem(G, m, seed, **noise)
        return gl.recover(*(rounded(M, digits) if digits else M for M in (A, B)), method).trusted

    return check


def wins(number, method):
    """A trial of the trust benchmark, in which the answer is right."""

    def check(_):
        trial = trust.draw(number)[0]
        return trust.is_right(trust.solve(trial, method), trial)

    return check


def is_never_wrong(number, method):
    def check(_):
        trial = trust.draw(number)[0]
        result = trust.solve(trial, method)
        return not (result.trusted and trust.is_wrong(result, trial))

    return check


def chooses(part, G, m, **noise):
    return lambda seed: part in gl.recover(*problem(G, m, seed, **noise)[:2]).method


def calls(owner, name, run):
    with mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name)) as spy:
        run()
    return spy.call_count


def refits_less_than(most, G, m, fault=0.0, **given):
    def check(seed):
        A, B, _ = problem(G, m, seed, noise=0.01, noise_B=0.01)
        A[:, 3] += fault * B[:, 4]
        refits = calls(Likelihood, "on", lambda: gl.recover(A, B, "errors_in_variables", **given))
        return refits < most

    return check


def doubts(A, B, X):
    return " ".join(gl.Result(A, B, Estimate(X), "given", range(len(X)), None).notes)


def finds_a_feeder_from_exact_flows(seed):
    feeder = gl.grid.radial_feeder(33, rng=seed)
    A, B = gl.grid.metered_data(feeder, 100, rng=seed)
    return trust.has_graph(gl.recover(A, B, "greedy"), feeder.Y)


def keeps_a_diagonal_of_zeros(seed):
    _, B, Y = problem(TREE, 4, seed)
    np.fill_diagonal(Y, 0)
    return not gl.recover(B @ Y, B, "peeling").Y.diagonal().any()


def takes_exact_data_as_exact(seed):
    return gl.recover(*problem(TREE, 30, seed)[:2], "least_squares").noise == 0


def estimates_noise_beside_a_fault(seed):
    A, B, Y = problem(TREE, 9, seed, noise=1e-5)
    A[:, 0] += 0.3 * B[:, 1]
    return gl.recover(A, B, "greedy").noise < 3e-5


def reads_the_rounding_of_each_column(seed):
    _, B, Y = problem(TREE, 40, seed)
    B *= np.logspace(0, 3, len(Y))
    return gl.recover(rounded(B @ Y, 5), B, "greedy").trusted


def names_a_bus_without_injection(seed):
    A, B, Y = problem(TREE, 20, seed)
    B[:, 3] -= (1 - 1e-10) * A[:, 3] / Y[3, 3]
    return "Zero-injection" in doubts(B @ Y, B, Y)


def counts_repeated_rows_once(seed):
    A, B, Y = problem(TREE, 2, seed)
    return "count as only 2" in doubts(np.tile(A, (3, 1)), np.tile(B, (3, 1)), Y)


def names_a_tie(digits=None):
    def check(seed):
        _, B, Y = problem(TREE, 8, seed)
        B[:, 3] = B[:, 2] - B[:, 4]
        A, B = (rounded(M, digits) if digits else M for M in (B @ Y, B))
        result = gl.Result(A, B, Estimate(Y, precision=1e-6), "given", range(len(Y)), None)
        return "dependent" in " ".join(result.notes)

    return check


def doubts_a_tie_on_a_clique(seed):
    _, B, Y = problem(nx.lollipop_graph(4, 6), 4, seed)
    w = np.zeros(10)
    w[[0, 1, 2, 3, 7]] = np.linalg.svd(B[:, [0, 1, 2, 3, 7]])[2][-1]
    Y[0, 1] = Y[1, 0] = w[0] * w[1]
    Y[2, 3] = Y[3, 2] = w[2] * w[3]
    return "dependent" in doubts(B @ Y, B, Y)


def doubts_blurred_entries(seed):
    _, B, Y = problem(TREE, 30, seed)
    B = 1 + 1e-9 * B
    return doubts(B @ Y, B, Y) != ""


def doubts_one_column_that_misses(seed):
    A, B, Y = problem(TREE, 5, seed)
    A[0, 3] += 1e-9
    return "does not fit" in doubts(A, B, Y)


def says_that_a_wild_answer_does_not_fit(seed):
    A, B, _ = problem(TREE, 3, seed)
    return "does not fit" in doubts(A, B, np.ones((12, 12)))


def doubts_a_zero_from_one_row(seed):
    B = problem(nx.path_graph(2), 1, seed)[1]
    return "missing edge" in doubts(0 * B, B, np.zeros((2, 2)))


def gives_up_on_a_dense_graph(seed):
    A, B, _ = problem(nx.complete_graph(40), 12, seed, noise=0.01)
    return len(gl.recover(A, B, "greedy").steps) < 9


TREE, LADDER, CORE = nx.path_graph(12), nx.ladder_graph(12), nx.random_regular_graph(6, 30, seed=0)
STRIP = nx.power(nx.path_graph(400), 2)
NEAR_THE_LIMIT = finds("greedy", LADDER, 6, noise=0.01)
CASES = {  # the value that takes a threshold away, what then fails, and on which seed if not on 0
    "_peel.peeler.CAUTION": (((1e-7, 8),) * 3, finds("peeling", TREE, 3, digits=7)),
    "_peel.peeler.ENOUGH_FITS": (0, trusts("peeling", TREE, 4, digits=7)),
    "_peel.peeler.DEEP_SWEEP": (0, finds("peeling", nx.power(nx.cycle_graph(10), 2), 6)),
    "_peel.search.SHORTLIST": (1, wins(1, "auto")),
    "_peel.search.AMPLIFIED": (1, finds("peeling", nx.ladder_graph(10), 4, digits=8)),
    "_peel.search.CROWDED": (inf, finds("peeling", STRIP, 4, complex, digits=5)),
    "_peel.settled.SIGNIFICANT": (0, keeps_a_diagonal_of_zeros),
    "_peel.dense_core.LARGEST_BY_COLUMN": (0, finds("auto", CORE, 14)),
    "_peel.dense_core.LARGEST_REWEIGHTED": (0, chooses("reweighted", CORE, 9)),
    "_peel.dense_core.MOST_EQUATIONS": (0, wins(406, "auto")),
    "_peel.dense_core.FEW_ROWS": (inf, finds("auto", nx.random_regular_graph(4, 80, seed=0), 18)),
    "peeling.LONG_SEARCH": (0, finds("peeling", nx.petersen_graph(), 5)),
    "auto.LARGEST_NOISY": (0, chooses("greedy", TREE, 8, noise=0.01)),
    "greedy.FIRST_PASS": (0, finds_a_feeder_from_exact_flows),
    "greedy.IDLE_ROUNDS": (1, NEAR_THE_LIMIT, 7),
    "greedy.BOLDNESS": ((0.6,), NEAR_THE_LIMIT, 11),
    "greedy.OVERRATED": (inf, estimates_noise_beside_a_fault, 1),
    "greedy.SATURATED": (0, finds("greedy", nx.ladder_graph(15), 8, noise=0.01)),
    "greedy.HOPELESS": (inf, gives_up_on_a_dense_graph),
    "errors_in_variables.NEARLY": (0, wins(3, "errors_in_variables")),
    "errors_in_variables.RIVAL": (
        inf,
        refits_less_than(15, nx.wheel_graph(16), 60, fault=0.2, noise=0.01, noise_B=0.01),
    ),
    "_columns.ACCURACY": ({"fast": 0}, finds("basis_pursuit", TREE, 12, digits=12)),
    "least_squares.ROUNDING": (0, takes_exact_data_as_exact),
    "least_squares.FALSE_EDGE": (10, finds("least_squares", TREE, 100, noise=0.01)),
    "_stats.fit.SETTLED": (inf, NEAR_THE_LIMIT),
    "_stats.fit.UNEXPLAINED": (11.9, finds("greedy", TREE, 8, noise=0.15), 2),
    "_stats.noise.FAINT": (0.5, is_never_wrong(3, "errors_in_variables")),
    "_stats.data.ARITHMETIC": (1e-30, counts_repeated_rows_once),
    "_stats.data.MISMATCH": (0, names_a_bus_without_injection),
    "_stats.data.DIGITS": (range(4, 4), reads_the_rounding_of_each_column),
    "_stats.data.COARSEST": (1e-10, trusts("peeling", TREE, 4, digits=7)),
    "_stats.data.EXACT": (1e-30, trusts("least_squares", TREE, 12, digits=13)),
    "_stats.significance.FALSE_ALARM": (5, finds("greedy", TREE, 30, noise=0.01)),
    "_stats.ties.MOST_TIED": (0, names_a_tie()),
    "_stats.ties.AMPLIFIED": (0, doubts_a_tie_on_a_clique),
    "_stats.ties.MOST_CLIQUES": (0, doubts_a_tie_on_a_clique),
    "_trust.exact.PROMISED": (1, doubts_blurred_entries),
    "_trust.exact.SURE": (0, doubts_blurred_entries),
    "_trust.exact.MISFIT": (inf, doubts_one_column_that_misses),
    "_trust.exact.SPARE": (inf, doubts_one_column_that_misses),
    "_trust.exact.TIED": (0, names_a_tie(digits=7)),
    "_trust.exact.GROSS": (inf, says_that_a_wild_answer_does_not_fit),
    "_trust.exact.INVISIBLE": (0, doubts_a_zero_from_one_row),
}
