"""The branch table: a recovered Y as the lines and shunts of a network."""

import csv
import html
import io
import math
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._cells import escape, fold, text, unescape
from ._phasors import ANGLES_NEEDED, STEADY
from ._rows import filled_rows
from ._sources import choose
from ._text import text_grid
from ._workbook import sheet_grid, sheets
from .output import replacing
from .source import FilePath, Reading, Source, advice, quote

if TYPE_CHECKING:
    from ..recovery import Result

COLUMNS = ("from", "to", "g", "b", "r", "x", "se_y", "se_z", "unit_y", "unit_z", "trusted")
FORMATS = (".csv", ".tsv", ".txt", ".xlsx", ".html", "")  # without a suffix, it is CSV
EXACT = 1e-9
"""Magnitudes miss I = V Y by more than this share, so real data that fit better are not such."""
LOSSLESS = 1e-6
"""A smaller conductance, as a share of the admittance, is rounding: the reactance has the sign."""
NEARLY_ALL = 0.75
"""The share of nodes from which negative resistances are no longer a few odd lines."""
_CELL_STYLE = 'style="padding: 0.2em 0.45em; text-align: right; white-space: nowrap"'
_INVERSES = {"pu": "pu", "S": "ohm", "mS": "kohm"}


@dataclass(frozen=True)
class BranchTable:
    """What :func:`branch_table` returns. A notebook shows it as a table."""

    rows: list[dict[str, Any]]
    """A dict for each branch and shunt, as ``pandas.DataFrame`` takes them."""
    remarks: list[str] = field(default_factory=list)
    """How to read the table."""
    notes: list[str] = field(default_factory=list)
    """Why the table is not trusted. These are the result's notes, and physical faults."""

    def to_csv(self, *, separator: str = ",") -> str:
        """The table as text, in which no label can act as a formula."""
        out = io.StringIO()
        rows = ([escape(x) if isinstance(x, str) else x for x in row] for row in self._cells())
        csv.writer(out, delimiter=separator, lineterminator="\n").writerows(rows)
        return out.getvalue()

    def save(self, path: FilePath, *, keep: Iterable[FilePath] = ()) -> None:
        """Write a .csv, .tsv, .xlsx or .html file: whole or not at all, and none in ``keep``."""
        with replacing(path, FORMATS, keep) as draft:
            if (suffix := Path(path).suffix.lower()) == ".xlsx":
                self._save_workbook(draft)
            elif suffix == ".html":
                page = '<!doctype html>\n<meta charset="utf-8">\n<title>Branch table</title>\n'
                notes = "".join(f"<p>{html.escape(remark)}</p>\n" for remark in self.remarks)
                draft.write_bytes(f"{page}{self._repr_html_()}\n{notes}".encode())
            else:
                draft.write_bytes(self.to_csv(separator="\t" if suffix == ".tsv" else ",").encode())

    def _cells(self) -> Iterator[list[Any]]:
        yield list(COLUMNS)
        for row in self.rows:
            yield [text(str(row[name])) if name in COLUMNS[:2] else row[name] for name in COLUMNS]

    def _save_workbook(self, path: Path) -> None:
        from openpyxl import Workbook

        sheet = Workbook().worksheets[0]
        sheet.title = "branches"
        for row in self._cells():
            sheet.append([re.sub(r"[\x00-\x1f]", "?", x) if isinstance(x, str) else x for x in row])
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, str):
                cell.data_type = "s"  # openpyxl would store "=1+1" as a formula
                cell.quotePrefix = escape(cell.value) != cell.value
        sheet.parent.save(path)

    def _repr_html_(self) -> str:
        def shown(x: Any) -> str:
            return "" if x is None else f"{x:.4g}" if isinstance(x, float) else html.escape(str(x))

        cell = f"<td {_CELL_STYLE}>{{}}</td>"
        head, *rows = ("".join(cell.format(shown(x)) for x in row) for row in self._cells())
        head, body = re.sub("(</?)td", r"\1th", head), "".join(f"<tr>{r}</tr>\n" for r in rows)
        classes = "dataframe tex2jax_ignore mathjax_ignore"  # a label with $ is not mathematics
        start = f'<table class="{classes}" style="font-size: 85%">'
        return f"{start}<thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def branch_table(result: "Result", *, unit: str | None = None, dc: bool = False) -> BranchTable:
    """A row for each branch of a result, then a row with ``from`` = ``to`` for each shunt.

    A branch has the admittance y = g + jb = -Y[from, to], and a shunt the row sum of Y. The
    impedance is z = r + jx = 1/y. A shunt is listed if it stands out from noise and rounding.

    Parameters
    ----------
    result
        What :func:`~graphlearn_lite.recovery.recover` returned.
    unit
        The name of the unit of Y, such as "pu" or "S". It converts nothing.
    dc
        Whether real data that look like magnitudes are truly those of a direct-current grid.

    Returns
    -------
    BranchTable
        Its ``se_y`` and ``se_z`` are the standard errors of y and z, or None if the method gives
        none. It has ``notes``, and is not trusted, also if the result makes no physical sense.

    Examples
    --------
    >>> from graphlearn_lite import recover
    >>> B = np.random.default_rng(0).normal(size=(4, 2))
    >>> result = recover(B @ [[2, -2], [-2, 3]], B, "least_squares", labels="ab")
    >>> rows = branch_table(result).rows
    >>> [(row["from"], row["to"], row["g"], row["r"]) for row in rows]
    [('a', 'b', 2.0, 0.5), ('b', 'b', 1.0, 1.0)]
    """
    if not hasattr(result, "standard_errors"):
        raise ValueError(f"result must be what recover returns, not {type(result).__name__}")
    if unit is not None and (not isinstance(unit, str) or not unit.strip()):
        raise ValueError(f"unit must be a name such as 'pu' or 'S', not {unit!r}")
    unit_y = unit or "I/V"
    inverse = "/".join(unit_y.split("/")[::-1]) if "/" in unit_y else f"1/{unit_y}"
    unit_z = _INVERSES.get(unit_y, inverse)
    index, errors = {label: i for i, label in enumerate(result.labels)}, result.standard_errors
    entries = [
        (u, v, -value, None if errors is None else float(errors[index[u], index[v]]))
        for u, v, value in result.edges
    ]
    rows, notes = [], [*map(advice, _senseless(result, entries, dc)), *result.notes]
    for u, v, value, error in [*entries, *((u, u, y, error) for u, y, error in result.shunts)]:
        y, size = complex(value), abs(value)
        z, error_z = 1 / y, None if error is None else error / size / size
        numbers = [_tidy(part, abs(whole)) for whole in (y, z) for part in (whole.real, whole.imag)]
        spreads = [None if se is None else float(f"{se:.3g}") for se in (error, error_z)]
        cells = [u, v, *numbers, *spreads, unit_y, unit_z, not notes]
        rows.append(dict(zip(COLUMNS, cells, strict=True)))
    units = f"Admittances g + jb are in {unit_y} and impedances r + jx in {unit_z}"
    units += "" if unit else ", where I and V stand for the units of the files"
    remarks = [f"{units}. Parallel lines appear as one branch."]
    if not np.iscomplexobj(result.Y):
        real = "The data are real, so b and x are 0. If they are the DC model's, g is a line's"
        remarks.append(f"{real} susceptance 1/x, and the column r holds its reactance.")
    return BranchTable(rows, remarks, notes)


def _senseless(result: "Result", lines: list[Any], dc: bool) -> Iterator[str]:
    """What fits the data, but no network of wires."""
    A, B = result._A, result._B
    if not (dc or B.imag.any() or result.method == "from_magnitudes"):
        least, most = B.real.min(axis=0), B.real.max(axis=0)
        # Small angles can be steady too, but are not all alike.
        steady = (least > STEADY * most).all() and least.min() > STEADY * min(most.max(), 1)
        if steady and np.linalg.norm(A - B @ result.Y) > EXACT * np.linalg.norm(A):
            yield f"The voltages look like magnitudes. {ANGLES_NEEDED} For a DC grid, give --dc."
            return  # and the signs mean nothing
    # Each node's strongest line speaks for it, since mutual terms between phases may be negative.
    negative = {}
    for u, v, y, error in sorted(lines, key=lambda line: abs(line[2])):
        lossless = abs(y.real) <= max(3 * (error or 0), LOSSLESS * abs(y))
        negative[u] = negative[v] = (-y.imag if lossless else y.real) < 0
    if negative and np.mean([*negative.values()]) >= NEARLY_ALL:
        cause = "Nearly every resistance is negative, so the currents have the wrong sign."
        yield f"{cause} Give --loads-positive if, and only if, the files count a load as positive."


def _tidy(part: float, size: float) -> float:
    """A real or imaginary part, to twelve digits of the whole number."""
    digits = 11 - math.floor(math.log10(size)) if 0 < size < math.inf else 0
    return round(part, digits) + 0.0


def read_candidates(
    path: FilePath, labels: Iterable[Hashable], *, encoding: str | None = None
) -> list[tuple[Hashable, Hashable]]:
    """Read the lines that may exist, for ``recover(..., candidates=)``.

    Parameters
    ----------
    path
        A text or .xlsx file with the columns ``from`` and ``to``, or just two columns of labels. A
        saved branch table will do.
    labels
        The labels of the buses.
    encoding
        The code page of text that is not Unicode.

    Returns
    -------
    list
        A pair of labels for each line.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "map.csv").write_text("From;To\\nMILL;2")
    ...     read_candidates(Path(folder, "map.csv"), ["Mill", 2])
    [('Mill', 2)]
    """
    source, labels = Source.of(path), list(labels)
    known = {fold(str(label)): label for label in labels} | {str(label): label for label in labels}
    if (kind := source.format()) not in ("text", "xlsx"):
        raise source.error("candidates must be a CSV, TSV or .xlsx table")
    if kind == "text":
        grid = text_grid(source, Reading({"encoding": encoding}), [*map(str, labels)])
    else:
        book, usual = sheets(source), ("branches", "candidates", "lines")
        titles = {name: "V" if fold(name) in usual else name for name in book}  # as a role
        grid = sheet_grid(source, book[choose(source, titles, "V", "sheet")[0]])
    rows, places = list(filled_rows(grid)), [0, 1]
    if all(len(cells) == 1 for _, cells in rows):  # an edge list, with spaces between the labels
        rows = [(row, [*text(cells[0]).split()]) for row, cells in rows]
    for i, (_, cells) in enumerate(rows[:60]):
        names = [fold(text(cell)).removesuffix("bus").strip() for cell in cells]
        if "from" in names and "to" in names:
            rows, places = rows[i + 1 :], [names.index("from"), names.index("to")]
            break

    def bus(row: int, cells: list[Any], place: int) -> Hashable:
        name = unescape(text(cells[place])) if place < len(cells) else ""
        if name not in known and fold(name) not in known:
            cause = f"{quote(name)} is not one of the buses; the columns should be 'from' and 'to'"
            raise source.error(cause, row, str(place + 1))
        return known[name if name in known else fold(name)]

    if not rows:
        raise source.error("it lists no lines")
    return [(bus(row, cells, places[0]), bus(row, cells, places[1])) for row, cells in rows]
