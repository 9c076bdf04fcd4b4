"""Finding a case: bundled by name, or in a MATPOWER file."""

import difflib
import importlib.util
import os
import re
from functools import cache
from pathlib import Path
from pkgutil import iter_modules

import numpy as np

from ._tables import CaseError
from .case import Case
from .case_file import read_case_file

CaseLike = Case | str | os.PathLike[str]
PGLIB = Path(__file__).parent / "data" / "pglib.npz"
TABLES = ("bus", "gen", "branch", "gencost")
_PYPOWER = getattr(importlib.util.find_spec("pypower"), "submodule_search_locations", [])
_MODULES = (re.match(r"case(\d+).*", found.name) for found in iter_modules(_PYPOWER))
PYPOWER_CASES = [name for _, name in sorted((int(case[1]), case[0]) for case in _MODULES if case)]


def case_names() -> list[str]:
    """List the bundled cases.

    Returns
    -------
    list
        Their names: PYPOWER's, then PGLib-OPF's, each by size.

    Examples
    --------
    >>> names = case_names()
    >>> len(names), names[5], names[-1]
    (32, 'case14', 'pglib_opf_case300_ieee')
    """
    return [*PYPOWER_CASES, *_pglib_names()]


def load_case(name: str | os.PathLike[str]) -> Case:
    """Load a bundled case, or read a MATPOWER file.

    A file is interpreted and never executed. Statements that convert units after the tables are
    carried out. Tables that Y does not need are skipped, with a warning for closed switches.

    Parameters
    ----------
    name
        One of :func:`case_names`, or the path of a ``.m`` or ``.mat`` file.

    Returns
    -------
    Case
        The tables of the grid, its matrices and its graph.

    Raises
    ------
    CaseError
        If anything that Y needs is not understood, with its line number. It is a ``ValueError``.

    Examples
    --------
    >>> case = load_case("case30")
    >>> case.Y.shape, case.graph.number_of_edges(), case.bus_ids[:3].tolist()
    ((30, 30), 41, [1, 2, 3])
    """
    if not isinstance(name, str | os.PathLike):
        raise CaseError(f"a case is a bundled name or a path, not {type(name).__name__}")
    if name in PYPOWER_CASES:
        ppc = getattr(importlib.import_module(f"pypower.{name}"), str(name))()
        return Case(str(name), *map(ppc.get, ("baseMVA", *TABLES)))
    if name in _pglib_names():
        with np.load(PGLIB, allow_pickle=False) as archive:
            return Case(str(name), *(archive[f"{name}/{part}"] for part in ("base_mva", *TABLES)))
    if isinstance(name, str) and not any(mark in name for mark in "./\\"):
        close = difflib.get_close_matches(name[:100], case_names())
        hint = f"did you mean {' or '.join(close)}? " if close else ""
        raise CaseError(
            f"no bundled case is called {name!r}: {hint}gl.grid.case_names() lists them all, "
            "and the path of a file ends in .m or .mat"
        )
    return read_case_file(Path(name))


def as_case(case: CaseLike) -> Case:
    """Let a name or a path stand wherever a case is expected."""
    return case if isinstance(case, Case) else load_case(case)


@cache
def _pglib_names() -> tuple[str, ...]:
    with np.load(PGLIB, allow_pickle=False) as archive:
        return tuple(dict.fromkeys(key.split("/")[0] for key in archive.files))
