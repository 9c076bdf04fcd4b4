"""Grids of our own making."""

import dataclasses

import numpy as np

from .._checks import Rng, generator, integer
from . import _columns as c
from ._tables import MAX_BUSES
from .case import Case
from .library import CaseLike, as_case


def radial_feeder(n: int = 33, *, rng: Rng = None) -> Case:
    """Return a random distribution feeder: a tree fed at node 0, with a load at every other bus.

    The feeder is a trunk through half the buses, with laterals of up to eight. It works at
    12.66 kV on a base of 10 MVA. At n = 33 a line has a resistance of 0.1 to 1.3 ohms, and a bus
    draws 45 to 200 kW: the scale of the Baran-Wu feeder (MATPOWER's ``case33bw``), whose numbers
    these are not. Loads and impedances shrink as n grows past 33, so that the total load and the
    voltage drop stay about the same.

    Parameters
    ----------
    n
        The number of buses.
    rng
        A seed or a Generator.

    Returns
    -------
    Case
        The feeder. It has no shunts.

    Examples
    --------
    >>> feeder = radial_feeder(rng=0)
    >>> feeder.n, feeder.graph.number_of_edges()
    (33, 32)
    """
    n, random = integer(n, "n", 2, MAX_BUSES), generator(rng)
    kilovolts, base_mva, scale = 12.66, 10.0, min(1.0, 32 / (n - 1))

    trunk = (n + 2) // 2
    parent, first = np.arange(-1, n - 1), trunk
    while first < n:
        parent[first] = random.integers(1, (trunk + 2) // 3 + 1)
        first += int(random.integers(3, 9))

    # Conductors get thinner away from the substation, where they carry less.
    depth = np.zeros(n)
    for node in range(1, n):
        depth[node] = depth[parent[node]] + 1
    ohms = (0.15 + 0.85 * depth[1:] / depth.max()) * random.uniform(0.7, 1.3, n - 1)
    branch = np.zeros((n - 1, 13))
    branch[:, c.F_BUS], branch[:, c.T_BUS] = parent[1:] + 1, np.arange(2, n + 1)
    branch[:, c.BR_R] = scale * ohms * base_mva / kilovolts**2
    branch[:, c.BR_X] = branch[:, c.BR_R] * random.uniform(0.4, 1.1, n - 1)
    branch[:, c.BR_STATUS] = 1

    bus = np.tile([0, c.PQ, 0, 0, 0, 0, 1, 1, 0, kilovolts, 1, 1.1, 0.8], (n, 1))
    bus[:, c.BUS_I], bus[0, c.BUS_TYPE] = np.arange(1, n + 1), c.REF
    bus[0, [c.VMAX, c.VMIN]] = 1
    bus[1:, c.PD] = scale * random.uniform(0.045, 0.2, n - 1)
    bus[1:, c.QD] = bus[1:, c.PD] * random.uniform(0.3, 0.8, n - 1)

    substation = np.array([[1, bus[:, c.PD].sum(), 0, 10, -10, 1, base_mva, 1, 10, 0]])
    return Case(f"radial_feeder_{n}", base_mva, bus, substation, branch)


def with_loads_everywhere(case: CaseLike) -> Case:
    """Return the case with a load at every bus, and the same Y and total load.

    A bus that injects no current makes the voltages linearly dependent, which can hide part of Y.
    Each bus without a load gets the lower quartile of the others' real and reactive loads; then
    all loads shrink in proportion, to the old total.

    Parameters
    ----------
    case
        A case, the name of a bundled one, or the path of a MATPOWER file.

    Returns
    -------
    Case
        A copy, whose name ends in ``_loaded``.

    Examples
    --------
    >>> case = with_loads_everywhere("case118")
    >>> bool((case.bus[:, 2] > 0).all()), round(case.bus[:, 2].sum())
    (True, 4242)
    """
    case = as_case(case)
    bus = case.bus.copy()
    loads, total = bus[:, c.PD : c.QD + 1], bus[:, c.PD].sum()
    if total <= 0:
        raise ValueError(f"{case.name} has no load to spread")
    loads[~loads.any(axis=1)] = np.quantile(abs(loads[loads[:, 0] > 0]), 0.25, axis=0)
    loads *= total / loads[:, 0].sum()
    return dataclasses.replace(case, name=f"{case.name}_loaded", bus=bus)
