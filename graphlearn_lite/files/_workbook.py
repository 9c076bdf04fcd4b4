"""Rows from an .xlsx workbook: quickly by calamine where that is safe, and else by openpyxl."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from importlib.util import find_spec
from itertools import islice
from typing import Any

from ._cells import readings
from .source import Cell, Grid, Row, Source

# calamine makes room for every cell up to the furthest, so one stray cell could take gigabytes.
_FAR_CELL = re.compile(rb' r="(?:[A-Z]{3}|[A-Z]{2}\d{6}|[A-Z]\d{7})')


def sheets(source: Source) -> dict[str, Any]:
    """Each sheet by name, not yet read."""
    from openpyxl import load_workbook

    # openpyxl warns about styles, which we do not read.
    with source.being("read as a workbook"), warnings.catch_warnings(action="ignore"):
        file = io.BytesIO(source.path.read_bytes())
        book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # many exporters declare the wrong size
    return {sheet.title: sheet for sheet in book.worksheets}


def has_numbers(source: Source, sheet: Any) -> bool:
    """Whether a sheet holds a table, and not only notes."""
    with source.being("read as a workbook"):
        rows = islice(sheet.values, 100)
        return any(sum(bool(readings(as_cell(x))) for x in row[:100]) > 1 for row in rows)


def sheet_grid(source: Source, sheet: Any) -> Grid:
    """One sheet, whose cells are floats and text."""
    whole: Any = None
    with source.being("read as a workbook"):
        if _scan(source, sheet) and find_spec("python_calamine"):  # a browser may have none
            from python_calamine import CalamineWorkbook

            with source.path.open("rb") as file:
                whole = CalamineWorkbook.from_filelike(file).get_sheet_by_name(sheet.title)

    def rows(_: object) -> Iterator[Row]:
        with source.being("read as a workbook"):
            margin: Any = [""] * whole.start[1] if whole and whole.start else None
            for row, values in enumerate(sheet.values if margin is None else whole.iter_rows(), 1):
                yield row, (margin or []) + [x if type(x) is float else as_cell(x) for x in values]

    return Grid(source, rows)


def _scan(source: Source, sheet: Any) -> bool:
    """Whether no cell lies far out. Refuse a formula without a value, which would read as blank."""
    # Programs that cannot calculate ask for this, and some store 0 meanwhile.
    stale = b'fullCalcOnLoad="1"' in sheet.parent._archive.read("xl/workbook.xml")
    formula = rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)'
    unsaved, compact, block = formula + rb"(?!<v>%b[^<])" % (rb"(?!0<)" * stale), True, b""
    with sheet._get_source() as file:
        while more := file.read(2**20):
            done, _, block = (block + more).rpartition(b"row>")
            compact = compact and not _FAR_CELL.search(done)
            if b"<f" in done and (found := re.search(unsaved, done)):
                cause = "this formula has no stored value; open the workbook in Excel and save it"
                raise source.error(cause, int(found[2]), found[1].decode())
    return compact


def as_cell(value: Any) -> Cell:
    """A value from a sheet or a DataFrame."""
    if type(value) in (float, complex) or (type(value) is int and abs(value) < 2**53):
        return float(value) if type(value) is int else value
    if isinstance(value, timedelta):
        return value.total_seconds()
    value = value.isoformat() if isinstance(value, date | time) else value
    return "" if value is None else str(value)
