"""Simulated measurements of a grid. Each function returns ``A, B``, with one row per snapshot."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, Rng, choice, flag, generator, integer, number, one_each
from ..model import add_noise
from .case import Case
from .library import CaseLike, as_case
from .optimal_flow import has_costs, interpolated_voltages, optimal_flow, optimal_voltages
from .power_flow import PowerFlow, PowerFlowError
from .profile import daily_swings, load_factors, random_window

PERTURBATION = math.sqrt(0.001)  # the paper gives the variance


def power_flow_data(
    case: CaseLike,
    m: int,
    *,
    rng: Rng = None,
    perturbation: float = PERTURBATION,
    profile: ArrayLike | None = None,
    optimal: bool = True,
    interpolate: bool = True,
) -> tuple[Array, Array]:
    """Return m x n currents A and voltages B, in per unit, by the paper's protocol.

    1. Take m consecutive steps of the load profile, and scale the real loads by them.
    2. Find the voltages by optimal power flow.
    3. Add Gaussian perturbations to the voltages, and *then* compute the currents.

    So ``A = B @ case.Y`` holds exactly: the perturbation is excitation, not noise. (It is
    ``case.Y.T`` that multiplies B, which matters only if the grid has a phase shifter.)

    Parameters
    ----------
    case
        A case, the name of a bundled one, or the path of a MATPOWER file.
    m
        The number of snapshots.
    rng
        A seed or a Generator.
    perturbation
        The standard deviation of the number added to each voltage; the paper's √0.001 by default.
    profile
        The total load at each step, in any unit; its peak stands for the case's nominal load. The
        default is ``load_profile()``, which has 3,601 steps. m may not exceed its length.
    optimal
        If false, use ordinary power flows, which ignore costs and limits. So does a case that has
        no costs, or ones that PYPOWER cannot minimise (reactive or piecewise linear).
    interpolate
        If true, solve a few optimal power flows, once per process, and interpolate between them.
        Without a perturbation, B then has rank 3 at most for the default profile. If false, solve
        one for every snapshot, as the paper does.

    Returns
    -------
    A, B
        The m x n currents and voltages, in per unit.

    Raises
    ------
    PowerFlowError
        If a power flow does not converge. It is a ``ValueError``.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> case = gl.grid.load_case("case9")
    >>> A, B = power_flow_data(case, 5, rng=0)
    >>> A.shape, np.allclose(A, B @ case.Y)
    ((5, 9), True)
    """
    case, m, random = as_case(case), integer(m, "m", 1), generator(rng)
    perturbation = number(perturbation, "perturbation", 0)
    optimal, interpolate = flag(optimal, "optimal"), flag(interpolate, "interpolate")
    factors = load_factors(profile)
    window = random_window(factors, m, random)
    if not (optimal and has_costs(case)):
        flow = _power_flow(case)
        V = flow.solve(window[:, None] * flow.load.real + 1j * flow.load.imag)
    elif interpolate:
        V = interpolated_voltages(case, window, factors.min())
    else:
        V = optimal_voltages(case, window)
    B = add_noise(V, perturbation, rng=random)
    return _currents(case, B), B


def dc_data(
    case: CaseLike,
    m: int,
    *,
    rng: Rng = None,
    perturbation: float = PERTURBATION,
    profile: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """Return m x n real power injections A, in per unit, and voltage angles B, in radians.

    This is the protocol of ``power_flow_data`` in the DC model. Loads and generators follow the
    profile together, the DC power flow gives the angles, every angle is perturbed, and
    ``A = B @ case.Y_dc`` exactly.

    Parameters
    ----------
    case
        A case, the name of a bundled one, or the path of a MATPOWER file.
    m
        The number of snapshots.
    rng
        A seed or a Generator.
    perturbation, profile
        As for :func:`power_flow_data`.

    Returns
    -------
    A, B
        The m x n injections and angles. Every angle is perturbed, so none is a reference at 0.

    Examples
    --------
    >>> import graphlearn_lite as gl
    >>> case = gl.grid.load_case("case9")
    >>> A, B = dc_data(case, 5, rng=0)
    >>> np.allclose(A, B @ case.Y_dc), np.allclose(A.sum(axis=1), 0)
    (True, True)
    """
    case, m, random = as_case(case), integer(m, "m", 1), generator(rng)
    perturbation = number(perturbation, "perturbation", 0)
    window = random_window(load_factors(profile), m, random)
    B = add_noise(np.outer(window, PowerFlow(case).dc_angles()), perturbation, rng=random)
    return np.ascontiguousarray(B @ case._Y_dc), B


def metered_data(
    case: CaseLike,
    m: int,
    *,
    rng: Rng = None,
    load_spread: ArrayLike = 0.5,
    slack_spread: float = 0.005,
    noise: float = 0.0,
    noise_B: float = 0.0,
    profiles: str = "independent",
    impedance: ArrayLike = 0.0,
    current: ArrayLike = 0.0,
) -> tuple[Array, Array]:
    """Simulate what meters would read of true power flows.

    Loads vary, the slack voltage wanders, and generators hold their voltages and follow the total
    load. Nothing excites the grid but that. Last, the meters add their errors. A seed gives the
    same power flows at every level of noise.

    Parameters
    ----------
    case
        A case, the name of a bundled one, or the path of a MATPOWER file.
    m
        The number of snapshots.
    rng
        A seed or a Generator.
    load_spread
        Each load stays within 1 ± this times its nominal value. One number, or one for each bus.
    slack_spread
        The slack voltage is multiplied by a factor uniform on 1 ± this.
    noise, noise_B
        The standard deviation of the Gaussian errors in the currents, and in the voltages.
    profiles
        ``"independent"``: every real and reactive load has its own uniform factor in every
        snapshot. ``"daily"``: snapshots are 15 minutes apart, and each load follows the day of a
        home, an office or a factory, with slow swings of its own, at a fixed power factor.
        ``"shared"``: the same, but every fourth bus has exactly the profile of the bus before it.
    impedance, current
        The share of each load that is a constant impedance, whose power goes with ``|V|²``, and
        the share that is a constant current, whose power goes with ``|V|``. The rest is constant
        power. One number, or one for each bus. A heater that is always on has an ``impedance`` of 1
        and a ``load_spread`` of 0.

    Returns
    -------
    A, B
        The m x n currents and voltages, in per unit.

    Raises
    ------
    PowerFlowError
        If any one power flow does not converge. It is a ``ValueError``.

    Examples
    --------
    >>> A, B = metered_data("case14", 400, rng=0)
    >>> B.shape, bool(abs(A[:, 6]).max() < 1e-9)  # bus 7 injects nothing
    ((400, 14), True)
    >>> heater = np.arange(14) == 9
    >>> loads = {"impedance": heater, "load_spread": 0.5 * ~heater}
    >>> A, B = metered_data("case14", 9, rng=0, **loads)
    >>> y = 0.09 - 0.058j  # 9 MW and 5.8 Mvar, on 100 MVA
    >>> np.allclose(A[:, 9], -y * B[:, 9])
    True
    """
    case, m, random = as_case(case), integer(m, "m", 1), generator(rng)
    load_spread = _shares(load_spread, "load_spread", case.n)
    impedance = _shares(impedance, "impedance", case.n)
    current = _shares(current, "current", case.n)
    if (impedance + current).max() > 1:
        raise ValueError("impedance and current are shares of a load, and add up to more than 1")
    slack_spread = number(slack_spread, "slack_spread", 0, 0.5)
    noise, noise_B = number(noise, "noise", 0), number(noise_B, "noise_B", 0)
    if choice(profiles, "profiles", ("independent", "daily", "shared")) == "independent":
        real, reactive = 1 + load_spread * random.uniform(-1, 1, (2, m, case.n))
    else:
        real = reactive = 1 + load_spread * daily_swings(m, case.n, random, profiles == "shared")
    slack, flow = 1 + slack_spread * random.uniform(-1, 1, m), _power_flow(case)
    loads = real * flow.load.real + 1j * reactive * flow.load.imag
    V = flow.solve(loads, slack, impedance, current)
    return add_noise(_currents(case, V), noise, rng=random), add_noise(V, noise_B, rng=random)


def _shares(value: ArrayLike, name: str, n: int) -> Array:
    """A number from 0 to 1 for each bus."""
    shares = one_each(value, name, n, "bus")
    if np.iscomplexobj(shares) or shares.min() < 0 or shares.max() > 1:
        raise ValueError(f"{name} must be at least 0 and at most 1, at every bus")
    return shares


def _currents(case: Case, V: Array) -> Array:
    return np.ascontiguousarray((case._Y @ V.T).T)


def _power_flow(case: Case) -> PowerFlow:
    """Use the case's own set points, or the optimal ones if its own have no solution.

    PGLib's cases leave the set points to an optimiser, and list only the middle of each range.
    """
    flow = PowerFlow(case)
    if has_costs(case):
        try:
            flow.nominal_voltages()
        except PowerFlowError:
            return PowerFlow(optimal_flow(case, 1.0))
    return flow
