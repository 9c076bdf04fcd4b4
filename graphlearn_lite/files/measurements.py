"""Files of measurements to the matrices A and B, and back.

The steps are a module each: `_sources` opens tables, `_tidy` says what each column holds by the
grammar of `_names`, `_buses` and `_snapshots` match columns and rows, and `_phasors` adds them up.
"""

import codecs
import csv
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array, choice, flag, measurements
from ._buses import match_nodes
from ._cells import escape, text
from ._columns import describe
from ._phasors import assemble, drop_incomplete
from ._snapshots import match_rows
from ._sources import read_tables
from ._table import Table
from ._tidy import tidy
from ._times import ORDERS
from .output import replacing
from .source import FilePath, Reading, Source, quote

_FORMATS = (".csv", ".tsv", ".txt")
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_CHOICES = {"angle_unit": ("deg", "rad"), "decimal": _MARKS, "date_order": ORDERS}


@dataclass(frozen=True, eq=False)
class Measurements:
    """The snapshots that the files have in common, ready for ``gl.recover``."""

    A: Array = field(repr=False)
    """The m x n injected currents, or the power injections of the DC model."""
    B: Array = field(repr=False)
    """The m x n voltages, or the angles of the DC model in radians."""
    labels: list[str]
    """The n buses in natural order, spelt as in the voltages. A phase is added as in ``Mill.a``."""
    times: list[str] | None = field(repr=False)
    """The time of each snapshot as written there, or None if it has no times."""
    unit: str | None
    """The unit of Y, such as "pu", "S" or "A/kV", if the files state theirs."""
    remarks: list[str]
    """All that was left out or assumed, and last of all how the files were understood."""
    magnitudes: bool = False
    """Whether the voltages have no angles. Then A is P + jQ, for ``from_magnitudes``."""


def read_measurements(
    *files: Any,
    voltages: Any = None,
    currents: Any = None,
    powers: Any = None,
    angle_unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    time_column: str | None = None,
    ignore: str | Iterable[str] = (),
    by_position: bool = False,
    transpose: bool = False,
    loads_positive: bool = False,
    shunts: bool = True,
    phases: int | None = None,
) -> Measurements:
    """Read CSV, TSV, .xlsx, .npz or .mat files or pandas tables, and match them by bus and time.

    A column's name gives its bus, and may give its quantity, phase, part and unit, as in
    ``Mill_VA_mag (kV)``. The name of the file, sheet or array gives what the columns leave out, as
    in ``va_degree.csv`` or ``Mill.csv``. A table may also be long, with a row for each bus and
    time. A snapshot with a missing or flagged value is left out, with a remark. Options settle what
    a file leaves open, and do not overrule what it makes plain.

    Parameters
    ----------
    *files
        Paths or DataFrames whose names say which quantity each column holds. ``book.xlsx:NAME``
        names a sheet or an array. In a dict of DataFrames, the keys stand for the files' names.
    voltages, currents, powers
        The same, or a list of them, for one quantity. Powers become currents, conj(S / V).
    angle_unit
        "deg" or "rad", for angles that state no unit, also those of the DC model.
    decimal
        "point" or "comma".
    date_order
        "dmy", "mdy" or "ymd".
    encoding
        The code page of text that is not Unicode.
    time_column
        The name of the column of times.
    ignore
        The names of columns that are not buses.
    by_position
        Whether to pair the rows in order, whatever their times.
    transpose
        Whether the files have a row per bus, and a column per snapshot.
    loads_positive
        Whether the files count what is drawn from the network, and not what is injected.
    shunts
        False if the network has none. Then one bus may lack a current, which the others imply.
    phases
        3 if each bus must have three nodes, so that node 3k + p is phase p of bus k.

    Returns
    -------
    Measurements
        The currents ``A``, the voltages ``B``, their ``labels``, and ``remarks``.

    Raises
    ------
    FileError
        If a file is broken or ambiguous.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     V, I = Path(folder, "V.csv"), Path(folder, "I.csv")
    ...     _ = V.write_text("time;10;2\\n1;0,5;1,5\\n2;2,5;3,5")
    ...     _ = I.write_text("time,2,10\\n2,7,8\\n1,5,6")
    ...     data = read_measurements(voltages=V, currents=I)
    >>> data.labels, data.B.tolist(), data.A.tolist()
    (['2', '10'], [[1.5, 0.5], [3.5, 2.5]], [[5.0, 6.0], [7.0, 8.0]])
    """
    reading = _reading(dict(locals()))
    given = {"": files[0] if len(files) == 1 else files, "V": voltages, "I": currents, "S": powers}
    V, I = match_nodes(tidy(read_tables(given, reading), phases == 3), reading)
    columns = [column for nodes in (V, I) for parts in nodes.values() for column in parts.values()]
    tables = list(dict.fromkeys(column.table for column in columns))
    if time_column and "time_column" not in reading.used:
        raise tables[0].source.error(f"neither file has a column {quote(time_column)}")
    match_rows(tables, reading)
    drop_incomplete(tables, columns, reading)
    times = tables[0].clock and [tables[0].clock.values[place] for place in tables[0].kept]
    data = Measurements(times=times, remarks=reading.remarks, **assemble(V, I, reading))
    flags = {k: k.replace("_", "-") for k in (*_CHOICES, "encoding") if reading.options[k]}
    flags |= {f"ignore {name}": f"ignore {name}" for name in reading.options["ignore"]}
    for name in sorted(flags.keys() - reading.used):
        data.remarks.insert(-1, f"--{flags[name]} changed nothing: the files leave no room for it.")
    return data


def _reading(options: dict[str, Any]) -> Reading:
    for name, choices in _CHOICES.items():
        if options[name] is not None:
            choice(options[name], name, choices)
    for name in ("by_position", "transpose", "loads_positive", "shunts"):
        options[name] = flag(options[name], name)
    if options["phases"] not in (None, 1, 3):
        raise ValueError(f"phases must be 1 or 3, not {options['phases']!r}")
    try:
        b"a".decode(codecs.lookup(options["encoding"] or "ascii").name, "replace")
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"unknown encoding {options['encoding']!r}; one is 'cp1250'") from None
    ignore, clock = options["ignore"], options["time_column"]
    many = isinstance(ignore, Iterable) and not isinstance(ignore, str)
    options["ignore"] = [str(name) for name in (ignore if many else [ignore]) if name != ""]
    options |= {"time_column": clock and str(clock), "decimal": _MARKS.get(options["decimal"])}
    return Reading(options)


def write_measurements(
    A: Any, B: Any, *, voltages: FilePath, currents: FilePath, labels: Iterable[Any] | None = None
) -> None:
    """Write measurements as two CSV files that read back to the last bit.

    They are UTF-8, with a ``time`` column that counts from 1, then ``LABEL_re`` and ``LABEL_im``
    for each bus, or one column ``LABEL`` if the data are real.

    Parameters
    ----------
    A, B
        The m x n currents and voltages.
    voltages, currents
        Where to write B, and A.
    labels
        A name for each bus; 1 to n if left out.

    Returns
    -------
    None
        Each file is written whole or not at all.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     V, I = Path(folder, "V.csv"), Path(folder, "I.csv")
    ...     A, B = [[2, 1j]], [[1, 0.1]]
    ...     write_measurements(A, B, voltages=V, currents=I, labels="ab")
    ...     print(I.read_text(), end="")
    time,a_re,a_im,b_re,b_im
    1,2.0,0.0,0.0,1.0
    """
    A, B = measurements(A, B)
    header = _header(labels, A.shape[1], ("_re", "_im") if np.iscomplexobj(A) else ("",))
    with ExitStack() as stack:  # neither file is replaced until both are written
        for path, M, other in ((voltages, B, []), (currents, A, [voltages])):
            draft = stack.enter_context(replacing(path, _FORMATS, other))
            separator = "\t" if draft.suffix == ".tsv" else ","
            with draft.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=separator, lineterminator="\n").writerow(header)
                for time, row in enumerate(M.view(float), 1):
                    file.write(separator.join(map(repr, [time, *row.tolist()])) + "\n")


def _header(labels: Iterable[Any] | None, n: int, suffixes: tuple[str, ...]) -> list[str]:
    """The header, after a check that the reader would find these same labels in it."""
    if labels is not None and not isinstance(labels, Iterable):
        raise ValueError(f"labels must be a sequence of names, not {labels!r}")
    names = [text(str(label)) for label in (range(1, n + 1) if labels is None else labels)]
    if len(names) != n or len(set(names)) != n:
        raise ValueError(f"labels must give each of the {n} buses a name of its own")
    header = ["time", *(escape(name) + suffix for name in names for suffix in suffixes)]
    source, reading = Source(Path("labels")), Reading({"currents": True})
    V, I = (describe(source, [*header], [["0.5"] * len(header)], reading)[1:] for _ in "VI")
    tidy([Table(source, V, [], role="V"), Table(source, I, [], role="I")], three_phases=False)
    for name, column in zip(names, V[:: len(suffixes)], strict=True):
        if not name or (column.role, column.label) != ("value", name):
            raise ValueError(f"the label {quote(name)} would not be read back as a bus; rename it")
    return header
