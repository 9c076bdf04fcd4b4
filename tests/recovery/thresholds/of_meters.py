"""Problems that need the thresholds of the noisy verdict, of trees and of faulty recordings."""

import networkx as nx
import numpy as np
from numpy import inf

import graphlearn_lite as gl
from benchmarks import _faulty_trials as recordings
from benchmarks import _feeder_trials as feeders
from benchmarks import trust
from benchmarks._grid_trials import with_tie_line
from benchmarks._small_trials import rounded
from benchmarks.faults import NAMED
from graphlearn_lite.recovery._stats.data import Data
from graphlearn_lite.recovery._stats.likelihood import Likelihood
from graphlearn_lite.recovery._stats.noise import Noise
from graphlearn_lite.recovery._stats.trees import Readings, Tree
from graphlearn_lite.recovery.estimate import Estimate

from .of_methods import TREE, calls, problem, trusts


def notes(A, B, method="greedy", **options):
    return " ".join(gl.recover(A, B, method, **options).notes)


def keeps_its_bound(seed):
    A, B, Y = problem(TREE, 30, seed, noise=0.01)
    result = gl.recover(A, B, "greedy")
    return abs(result.Y - Y).max() <= result.weakest_visible < inf


def trusts_rounded_values_in_other_units(seed):
    _, B, Y = problem(TREE, 40, seed)
    Y[:2, :2] *= 300
    return gl.recover(rounded(B @ Y, 6) / np.pi, B, "greedy").trusted


def names_a_shifter(G, m, size, noise=1e-3):
    def check(seed):
        A, B, Y = problem(G, m, seed, noise=noise)
        A[:, 1] += size * Y[0, 1] * B[:, 0]
        return "Columns disagree" in notes(A, B)

    return check


def names_a_switching(G, m, row):
    def check(seed):
        A, B, _ = problem(G, m, seed, noise=1e-3)
        A[row:, :2] += B[row:, :2] @ [[0.1, -0.1], [-0.1, 0.1]]
        return "seems to change" in notes(A, B)

    return check


def doubts_weights_that_are_all_too_small(seed):
    A, B, Y = problem(TREE, 40, seed, noise=0.01)
    return not gl.Result(A, B, Estimate(0.8 * Y, noise=0.01), "given", range(12), None).trusted


def bears_a_noise_level_that_is_a_little_off(seed):
    return gl.recover(*problem(TREE, 400, seed, noise=0.01)[:2], "greedy", noise=0.009).trusted


def does_not_blame_a_shifter_for_a_noisy_meter(seed):
    A, B, Y = problem(TREE, 40, seed, noise=0.01)
    A[:, 3] = gl.model.add_noise(A[:, 3:4], 0.3, seed + 1)[:, 0]
    return "residual in some columns" in notes(A, B)


def sees_an_exchange_from_few_rows(seed):
    A, B, _ = problem(nx.power(nx.cycle_graph(20), 1), 5, seed)
    return "exchanged" in notes(B, A, "peeling")


def tells_a_shifter_from_noise_in_a_dense_graph(seed):
    _, B, Y = problem(nx.random_regular_graph(6, 30, seed=0), 20, seed)
    u, v = np.argwhere(np.triu(Y, 1))[0]
    Y[u, v] *= 1.001
    return "noise is not the cause" in notes(B @ Y, B, noise=0.01)


def holds_an_edge_that_runs_away(seed):
    A, B, Y = problem(TREE, 40, seed, noise=0.01)
    B[:, 1] = B[:, 0] + 1e-6 * B[:, 1]  # as across a line of no length
    sample = Data(A, B).noisy
    point = Likelihood(sample, Noise(1e-4, 1e-4, sample.rounding), (Y != 0) & sample.allowed, Y)
    return abs(point.maximise().Y).max() <= 100 * abs(Y).max()


def fits_in_few_steps(most, G, fault=0.0):
    def check(seed):
        A, B, _ = problem(G, 80, seed, noise=1e-4, noise_B=1e-4)
        A[:, 3] += fault * B[:, 4]

        def run():
            gl.recover(A, B, "errors_in_variables", noise=1e-4, noise_B=1e-4)

        return calls(Likelihood, "information", run) < most

    return check


def drops_the_false_edges_of_a_start_that_does_not_fit(seed):
    A, B, _ = problem(nx.wheel_graph(12), 80, seed, noise=1e-5, noise_B=1e-5)
    A[:, 3] += 0.3 * B[:, 4]
    result = gl.recover(A, B, "errors_in_variables", noise=1e-5, noise_B=1e-5)
    return len(result.edges) <= 24


def feeder(seed, n=25, m=200, tie=False, **options):
    rng = np.random.default_rng(seed)
    case = gl.grid.radial_feeder(n, rng=rng)
    case = with_tie_line(case, rng, radial=True) if tie else case
    return *gl.grid.metered_data(case, m, rng=rng, **options), case.Y


def finds_the_loop_of_a_noisy_feeder(seed):
    rng = np.random.default_rng(seed)
    case = with_tie_line(gl.grid.radial_feeder(20, rng=rng), rng, radial=False)
    A, B = gl.grid.metered_data(case, 200, rng=rng, noise=3e-5, noise_B=3e-5, profiles="daily")
    return trust.has_graph(gl.recover(A, B, "errors_in_variables"), case.Y)


def finds_the_tree_through_large_gain_errors(seed):
    A, B, Y = feeder(seed, tie=True, noise_B=1e-6, profiles="daily")
    rng = np.random.default_rng(seed)
    A, B = (feeders.polar(M, 0.02, rng, fixed=True) for M in (A, B))
    return trust.has_graph(gl.recover(A, B, "radial", gains=0.02), Y)


def finds_a_tree_of_very_unequal_lines(seed):
    rng, n = np.random.default_rng(seed), 20
    G = gl.model.UniformTrees(n).sample(rng)
    Y = gl.model.admittance_matrix(G, 10 ** rng.uniform(2, 3.5, n - 1))
    A = -(1 + 0.3 * rng.normal(size=(100, 1)) + 0.1 * rng.normal(size=(100, n)))
    A *= 10 ** rng.uniform(-3, -1, n)
    A[:, 0] -= A.sum(axis=1)
    B = gl.model.add_noise(1 + A @ np.linalg.pinv(Y), 3e-6, rng)
    return trust.has_graph(gl.recover(A, B, "radial"), Y)


def improves_a_chain_into_a_star(seed):
    Y = gl.model.admittance_matrix(nx.star_graph(7), np.arange(1.0, 8))
    B, nodes = gl.model.gaussian_generator(20, 8, rng=seed), np.eye(8)
    readings = Readings((B @ Y)[..., None], B[..., None], nodes == 0, np.ones((1, 1, 1)))
    return Tree(readings, nodes[1:] - nodes[:-1]).improved().incidence[:, 0].all()


def soon_gives_up_the_trees_of_a_mesh(seed):
    A, B, _ = problem(nx.random_regular_graph(4, 40, seed=0), 80, seed, noise=1e-4, noise_B=1e-4)
    return calls(Tree, "after", lambda: gl.recover(A, B, "errors_in_variables")) < 6


def doubts_a_line_whose_impedance_is_vague(seed):
    A, B, _ = feeder(seed, n=6, noise_B=1e-3)
    return "lost in the noise" in notes(A, B, "radial")


def doubts_two_leaves_in_a_fixed_ratio(seed):
    rng = np.random.default_rng(seed)
    Y = gl.model.admittance_matrix(nx.star_graph(3), 1 / rng.uniform(0.01, 0.02, 3))
    A = rng.normal(size=(30, 4))
    A[:, 1] = 0.5 * A[:, 2]
    A[:, 0] -= A.sum(axis=1)
    return not gl.recover(A, 1 + A @ np.linalg.pinv(Y), "radial").trusted


def trusts_feeder_trial(number):
    def check(_):
        meters, kind = feeders.METERS[number % 4], feeders.KINDS[number // 4 % len(feeders.KINDS)]
        trial = feeders.draw_feeder_trial(np.random.default_rng(number), meters, kind)
        result = feeders.solve_feeder(trial, meters)
        return result.trusted and not trust.is_wrong(result, trial)

    return check


def is_exact_without_angles(seed):
    A, B, Y = feeder(seed, n=12, m=50)
    return gl.model.relative_error(feeders.from_magnitudes(A, B).Y, Y) < 1e-8


def recording(fault, m, seed, noise=1e-5):
    rng = np.random.default_rng(seed)
    return recordings.spoiled(recordings.simulated(rng, 12, m), fault, noise, rng)


def names(fault):
    def check(seed):
        data = recording(fault, 240, seed)
        return NAMED[fault] in gl.recover(data.A, data.B, "greedy").notes[0]

    return check


def finds_the_bad_rows(fault, m, noise=1e-5):
    def check(seed):
        data = recording(fault, m, seed, noise)
        return gl.recover(data.A, data.B).bad_rows == data.bad

    return check


def finds_the_changes(fault, m, noise=1e-5):
    def check(seed):
        data = recording(fault, m, seed, noise)
        return gl.recovery.find_changes(data.A, data.B) == data.changes

    return check


def solves_a_dense_matrix_outright(seed):
    A, B, _ = problem(nx.complete_graph(20), 40, seed)
    return gl.recover(A, B).method == "least_squares"


def lists_no_false_shunt(**noise):
    def check(seed):
        A, B, _ = feeder(seed, n=12, m=100, **noise)
        return gl.recover(A, B).shunts == []

    return check


def bounds_rows_that_hardly_differ(seed):
    _, B, Y = problem(TREE, 3, seed)
    return np.isfinite(gl.recovery.cramer_rao_bound(Y, B[0] + 1e-7 * B, noise=1e-9)).all()


CASES = {  # as in of_methods
    "_trust.noisy.RISK": (50, keeps_its_bound, 1),
    "_trust.noisy.HIDDEN_ROUNDING": (0, trusts_rounded_values_in_other_units),
    "_trust.noisy.TOO_QUIET": (0, names_a_switching(nx.cycle_graph(8), 16, 8), 13),
    "_trust.noisy.SECOND_CHANCE": (1e-300, trusts("greedy", nx.star_graph(19), 18, noise_B=1e-4)),
    "_trust.noisy.BIAS": (1e9, doubts_weights_that_are_all_too_small),
    "_trust.misfit.UNEVEN": (0, bears_a_noise_level_that_is_a_little_off),
    "_trust.misfit.MOSTLY": (0, does_not_blame_a_shifter_for_a_noisy_meter),
    "_trust.misfit.LOCAL": (0, names_a_shifter(nx.cycle_graph(5), 10, 0.1), 4),
    "_trust.misfit.CUTS": ((0.5,), names_a_switching(nx.path_graph(30), 40, 36)),
    "_trust.faults.SHORT_SEARCH": (-1, sees_an_exchange_from_few_rows),
    "_trust.faults.LAST_DIGITS": (0, tells_a_shifter_from_noise_in_a_dense_graph),
    "_trust.tree.VAGUE": (1e9, doubts_a_line_whose_impedance_is_vague),
    "_trust.tree.LOUD": (1, trusts_feeder_trial(64)),
    "_trust.tree.RESOLUTION": (0, doubts_two_leaves_in_a_fixed_ratio),
    "_trust.faults.LAGS": ((-3, 3), names("out of step"), 5),
    "_trust.faults.TIGHTER": (1e-3, names("wrong"), 1),
    "_trust.faults.STANDS_OUT": (1, names("gains"), 4),
    "_stats.likelihood.LARGEST_DENSE": (0, trusts("greedy", nx.star_graph(9), 60, noise_B=1e-4)),
    "_stats.likelihood.REACH": (inf, holds_an_edge_that_runs_away, 112),
    "_stats.likelihood.ENOUGH": (0, fits_in_few_steps(25, nx.wheel_graph(12))),
    "_stats.likelihood.FAR": (inf, fits_in_few_steps(22, nx.wheel_graph(12), 0.3)),
    "errors_in_variables.FAR_WORK": (0, drops_the_false_edges_of_a_start_that_does_not_fit, 6),
    "errors_in_variables.ROUNDS": (0, finds_the_loop_of_a_noisy_feeder),
    "errors_in_variables.CAREFUL": (0, finds_the_loop_of_a_noisy_feeder, 28),
    "_stats.trees.DETOURS": (0, finds_a_tree_of_very_unequal_lines, 86),
    "_stats.trees.MOST_DETOURS": (0, finds_a_tree_of_very_unequal_lines, 86),
    "_stats.trees.WORK": (0, improves_a_chain_into_a_star),
    "_stats.trees.NO_TREE": (inf, soon_gives_up_the_trees_of_a_mesh),
    "_stats.trees.STALLED": (inf, soon_gives_up_the_trees_of_a_mesh),
    "radial.SEARCHES": (0, finds_the_tree_through_large_gain_errors),
    "radial.ROUNDS": (2, is_exact_without_angles),
    "_stats.rows.UNSTEADY": (1, finds_the_changes("out of step", 120), 17),
    "_stats.rows.SUSPECT": (1e-30, finds_the_bad_rows("wrong", 120), 13),
    "_stats.rows.MOST_DIRECTIONS": (2, names("gains"), 4),
    "_stats.rows.QUIETEST": (0, finds_the_changes("switching", 120, 0), 4),
    "changes.PIECES": (3, finds_the_changes("switching", 120), 6),
    "changes.SHORTEST": (0, finds_the_changes("switching", 120), 105),
    "auto.DENSE": (inf, solves_a_dense_matrix_outright),
    "result.SHUNT_SIGMAS": (0, lists_no_false_shunt(noise=1e-6), 1),
    "result.SHUNT_RESOLUTION": (0, lists_no_false_shunt()),
    "bounds.LARGEST_FACTORED": (0, bounds_rows_that_hardly_differ),
}
