"""Cells to numbers, whatever their decimal mark and however complex values are spelt."""

import re
from collections.abc import Iterable
from contextlib import suppress
from math import nan
from typing import Any

from ._cells import is_missing, is_word, readings
from ._columns import Column
from .source import Cell, Grid, Reading, Row, quote

_UNUSUAL = re.compile(r"_|\([^j)]*\)|J|j(?<![\d.]j)")  # Python reads these, and we must not


class Numbers:
    """Reads the value columns of a table. A missing value, or a word in its place, becomes NaN."""

    def __init__(self, grid: Grid, columns: list[Column], ahead: Iterable[Row], reading: Reading):
        self.grid, self.columns, self.reading, self.witness = grid, columns, reading, "the others"
        self.mark = self._decimal_mark(ahead)

    def _decimal_mark(self, rows: Iterable[Row]) -> str:
        """Look ahead for it. ``1.234`` is a little over one, or over a thousand, and shows none."""
        unsure: dict[bool, tuple[Cell, int, str]] = {}
        for row, cells in rows:
            for column in (c for c in self.columns if isinstance(cells[c.index], str)):
                if len(found := readings(cell := cells[column.index])) == 1:
                    self.witness = f"{quote(cell)} in row {row}"
                    return next(iter(found))
                if found and found["."] != found[","]:
                    unsure.setdefault("," in str(cell), (cell, row, str(column)))
        if not unsure or self.reading.take("decimal"):
            return self.reading.options["decimal"] or "."
        (cell, row, place), source = next(iter(unsure.values())), self.grid.source
        if True in unsure or self.grid.separator == ";":
            cause = f"{quote(cell)} could have three decimals or a thousands separator"
            raise source.error(f"{cause}; give --decimal point or comma", row, place)
        if self.grid.separator != ",":
            self.reading.say(f"{source}: took {quote(cell)} to have decimals; see --decimal.")
        return "."

    def row(self, row: int, cells: list[Cell]) -> list[Any]:
        """The values of one row."""
        values: list[Any] = [cells[column.index] for column in self.columns]
        if str not in (kinds := set(map(type, values))):
            return values
        if kinds == {str} and ("." not in (line := "\0".join(values)) or self.mark == "."):
            line = line.replace(self.mark, ".").replace(" + ", "+").replace(" - ", "-")
            with suppress(ValueError):  # Python's own parsers take a whole row of usual numbers
                if not _UNUSUAL.search(line := line.replace("i", "j")):
                    return list(map(complex if "j" in line else float, line.split("\0")))
        return [self._value(cells[column.index], row, column) for column in self.columns]

    def _value(self, cell: Cell, row: int, column: Column) -> complex:
        if not isinstance(cell, str):
            return cell
        with suppress(ValueError):
            if "_" not in cell and (self.mark == "." or "." not in cell):
                return float(cell.replace(self.mark, "."))
        if not (found := readings(cell, None)) and readings(cell):
            found = readings(cell, self.reading.take("angle_unit"))
        if self.mark in found:
            return found[self.mark]
        if found:
            cause = f"has another decimal mark than {self.witness}"
        elif readings(cell):
            cause = "may be in degrees or radians; say which with --angle-unit"
        elif is_missing(cell) or is_word(cell):
            return nan
        else:
            cause = "is not a number" + "; write a negative one with a minus sign" * ("(" in cell)
        fault = self.grid.source.error(f"{quote(cell)} {cause}", row, str(column))
        column.fault = column.fault or fault
        return nan
