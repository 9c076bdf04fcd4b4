"""A power grid: its tables, and the two graph matrices that follow from them."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._checks import Array
from ..model.graphs import graph_with
from . import _columns as c
from ._tables import CaseError, checked_tables, table

MAX_DENSE_BUSES = 15_000  # a complex matrix of this order takes 3.6 GB


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A power grid, as the tables of MATPOWER's case format.

    Node j of every matrix and graph is row j of ``bus``. Buses of type 4 (isolated) are dropped,
    as MATPOWER drops them. The tables are read-only, and ``Y``, ``Y_sparse``, ``Y_dc``,
    ``bus_ids`` and ``graph`` are yours to change: each use returns a new copy. To alter a grid,
    pass a changed table to ``dataclasses.replace``:

    >>> import dataclasses
    >>> import graphlearn_lite as gl
    >>> case = gl.grid.load_case("case9")
    >>> branch = case.branch.copy()
    >>> branch[1, 10] = 0  # switch the second branch off
    >>> case
    <Case case9: 9 buses, 9 branches in service, base 100 MVA>
    >>> dataclasses.replace(case, branch=branch)
    <Case case9: 9 buses, 8 branches in service, base 100 MVA>
    """

    name: str
    base_mva: float
    bus: Array
    gen: Array
    branch: Array
    gencost: Array | None = None

    def __post_init__(self) -> None:
        base = np.asarray(self.base_mva)
        if base.size != 1 or base.dtype.kind not in "iuf" or not 0 < base.item() < np.inf:
            raise CaseError("the base power (baseMVA) must be one positive number")
        bus, gen, branch = checked_tables(self.bus, self.gen, self.branch)
        tables = {"bus": bus, "gen": gen, "branch": branch}
        if self.gencost is not None:
            tables["gencost"] = table(self.gencost, "gencost", columns=4)
        for name, values in tables.items():
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        object.__setattr__(self, "base_mva", float(base.item()))
        if not np.isfinite(self._Y.data).all():
            raise CaseError("an admittance overflows: an impedance, a tap or the base is too small")

    @property
    def n(self) -> int:
        """The number of buses."""
        return len(self.bus)

    @property
    def bus_ids(self) -> Array:
        """The file's own bus numbers, in the order of the nodes."""
        return self.bus[:, c.BUS_I].astype(np.int64)

    @property
    def Y(self) -> Array:
        """The n x n admittance matrix in per unit. The currents injected are ``Y @ voltages``.

        It is symmetric, unless the grid has a phase shifter.
        """
        return self._dense(self._Y)

    @property
    def Y_sparse(self) -> sparse.csr_array:
        """``Y`` as a SciPy sparse array, for grids too large for a dense one."""
        return self._Y.copy()

    @property
    def Y_dc(self) -> Array:
        """The real matrix C diag(1 / (x · tap)) Cᵀ of the DC model, where x is the reactance.

        Resistances, shunts and phase shifts are left out, so it is always symmetric.
        """
        return self._dense(self._Y_dc)

    @property
    def graph(self) -> nx.Graph:
        """The graph on 0, ..., n - 1, with one edge wherever a branch is in service."""
        _, i, j = self._live_branches()
        return graph_with(self.n, zip(i[i != j].tolist(), j[i != j].tolist(), strict=True))

    @cached_property
    def _Y(self) -> sparse.csr_array:
        """A branch is an ideal transformer of ratio t, then a line charged at both ends."""
        branch, i, j = self._live_branches()
        with np.errstate(all="ignore"):
            y = 1 / (branch[:, c.BR_R] + 1j * branch[:, c.BR_X])
            end = y + 0.5j * branch[:, c.BR_B]
            t = _tap_ratios(branch) * np.exp(1j * np.radians(branch[:, c.SHIFT]))
            shunts = (self.bus[:, c.GS] + 1j * self.bus[:, c.BS]) / self.base_mva
            lines = self._add_up(i, j, end / abs(t) ** 2, -y / t.conj(), -y / t, end)
            return (lines + sparse.diags_array(shunts)).tocsr()

    @cached_property
    def _Y_dc(self) -> sparse.csr_array:
        branch, i, j = self._live_branches()
        if not branch[:, c.BR_X].all():
            raise CaseError(f"{self.name} has a branch without reactance, and so no DC model")
        b = 1 / (branch[:, c.BR_X] * _tap_ratios(branch))
        return self._add_up(i, j, b, -b, -b, b)

    def _add_up(self, i: Array, j: Array, *block: Array) -> sparse.csr_array:
        """Sum the branches' 2 x 2 blocks, given as their entries ii, ij, ji and jj.

        Each triangle is summed in the order of the branches, so that rounding among parallel
        branches cannot break the symmetry.
        """
        rows, columns = np.c_[i, i, j, j].ravel(), np.c_[i, j, i, j].ravel()
        places, slot = np.unique(rows * self.n + columns, return_inverse=True)
        values = np.zeros(len(places), block[0].dtype)
        np.add.at(values, slot, np.column_stack(block).ravel())
        return sparse.csr_array((values, np.divmod(places, self.n)), shape=(self.n, self.n))

    def _live_branches(self) -> tuple[Array, Array, Array]:
        branch = self.branch[self.branch[:, c.BR_STATUS] == 1]
        return branch, self._nodes(branch[:, c.F_BUS]), self._nodes(branch[:, c.T_BUS])

    def _nodes(self, bus_numbers: Array) -> Array:
        order = np.argsort(self.bus[:, c.BUS_I])
        return order[np.searchsorted(self.bus[order, c.BUS_I], bus_numbers)]

    def _dense(self, matrix: sparse.csr_array) -> Array:
        if self.n > MAX_DENSE_BUSES:
            limit = f"the limit for a dense matrix is {MAX_DENSE_BUSES:,}"
            raise CaseError(f"{self.name} has {self.n:,} buses, and {limit}; use Y_sparse")
        return matrix.toarray()

    # Cases compare by content, so that a copy sent to a worker finds its cached operating points.
    def _content(self) -> tuple[Any, ...]:
        tables = [t for t in (self.bus, self.gen, self.branch, self.gencost) if t is not None]
        return self.name, self.base_mva, *((t.shape, t.tobytes()) for t in tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        live = int(self.branch[:, c.BR_STATUS].sum())
        sizes = f"{self.n} buses, {live} branches in service, base {self.base_mva:g} MVA"
        return f"<Case {self.name}: {sizes}>"


def _tap_ratios(branch: Array) -> Array:
    """The format writes a plain line's ratio of 1 as 0."""
    return np.where(branch[:, c.TAP] == 0, 1.0, branch[:, c.TAP])
