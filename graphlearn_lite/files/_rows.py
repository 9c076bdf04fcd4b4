"""Rows of cells to columns, whatever stands above, between and below the snapshots."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice, zip_longest

import numpy as np

from ._cells import fold, is_date, is_missing, readings, text
from ._columns import BUS, TAG, Column, describe
from ._header import is_aside, is_data, read_header
from ._names import parse
from ._numbers import Numbers
from ._table import Table, make_table
from .source import Cell, Grid, Reading, Row, Shortcut, count, quote, some

_BLOCK = 50_000  # values held as Python objects at one time


def filled_rows(grid: Grid, shortcut: Shortcut | None = None) -> Iterator[Row]:
    """The rows that are not blank, for as long as the file keeps within the limits."""
    for row, cells in grid.rows(shortcut):
        grid.source.limit_table(row, len(cells))
        if any(map(text, cells)):
            yield row, cells


def _transposed(grid: Grid) -> Grid:
    """A grid with a row per bus, as if it had a column per bus. Titles and totals are left out."""
    rows = [cells for _, cells in filled_rows(grid) if not is_aside(cells)]
    least = max((sum(map(bool, map(text, cells))) for cells in rows), default=0) / 2
    rows = [cells for cells in rows if sum(map(bool, map(text, cells))) > least]
    for top, corner in ((top, fold(text(top[0]))) for top in rows[:1]):
        dimension = BUS.fullmatch(corner) or TAG.fullmatch(corner)
        top[0] = "time" if dimension or not (corner and any(map(readings, top))) else top[0]
        tags = [parse(text(cell)) for cell in top[1:]]
        if tags and all(tag.part for tag in tags):  # as in t1_re and t1_im, which make a long table
            parts = [f"{t.quantity} {t.part}" + f" ({t.unit})" * bool(t.unit) for t in tags]
            rows[:1] = [["time", *(tag.label for tag in tags)], ["quantity", *parts]]
    cells = list(enumerate(map(list, zip_longest(*rows, fillvalue="")), 1))
    return Grid(grid.source, lambda _: cells, grid.separator)


class RowReader:
    """Reads one text file, sheet or DataFrame, in one pass."""

    def __init__(self, grid: Grid, reading: Reading) -> None:
        grid = _transposed(grid) if reading.options["transpose"] else grid
        self.grid, self.source, self.reading = grid, grid.source, reading
        if not (head := list(islice(filled_rows(grid), 60))):
            raise self.source.error("the file is empty")
        self.header, names, start = read_header(head)
        if not (sample := [cells for _, cells in head[start:] if is_data(cells)]):
            raise self.source.error("found no rows of numbers")
        self.first, self.columns = head[start][0], self._columns(names, sample)
        self.valued = [column for column in self.columns if column.role == "value"]
        self.worded = [c for c in self.columns if c.role in ("time", "counter", "key", "flag")]
        self.numbers = Numbers(grid, self.valued, self._body([]), reading)

    def table(self) -> Table:
        """Read to the end."""
        kept, skipped, blocks = list[int](), list[int](), []
        body = self._body(skipped, self._plain)
        while rows := list(islice(body, 1 + _BLOCK // len(self.columns))):
            kept += (row for row, _ in rows)
            blocks.append(np.array([self.numbers.row(*row) for row in rows]))
            for column in self.worded:
                column.values += (text(cells[column.index]) for _, cells in rows)
        if skipped:
            self.reading.say(f"{self.source}: skipped as a note or a total: row {some(skipped)}.")
        for j, column in enumerate(self.valued):
            column.values = np.concatenate([[], *(block[:, j] for block in blocks)])
        blocks.clear()
        return make_table(self.source, self.columns, kept, self.reading)

    def _plain(self, lines: list[str]) -> list[list[Cell]]:
        """The cells of many lines at once, with the values as numbers already. There are none
        unless every line is full, has only plain numbers for values, and is not the header."""
        kinds = [("", float if column.role == "value" else object) for column in self.columns]
        sep, corner = str(self.grid.separator), self.header[:1]
        heads = any([line.partition(sep)[0].strip(' "')] == corner for line in lines)
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # of blank lines
            if self.numbers.mark == "." and not heads and f'{sep} "' not in "".join(lines):
                rows = np.loadtxt(lines, kinds, None, sep, quotechar='"', ndmin=1).tolist()
                return list(map(list, rows)) if len(rows) == len(lines) else []
        return []

    def _columns(self, names: list[Cell], sample: list[list[Cell]]) -> list[Column]:
        """The columns up to the last that is in use. Only a counter may go without a name."""
        used = {i for cells in sample for i, cell in enumerate(cells) if text(cell)}
        width = 1 + max((i for i, name in enumerate(names) if text(name)), default=max(used))
        columns = describe(self.source, (names + [""] * width)[:width], sample, self.reading)
        for column in (c for c in columns if not c.name and c.role == "value"):
            if column.index not in used:
                column.role = "ignored"
            elif names and column.index == min(used):
                column.role = "counter"
            elif names:
                raise self.source.error("this column has values but no label", column=str(column))
        return columns

    def _body(self, skipped: list[int], shortcut: Shortcut | None = None) -> Iterator[Row]:
        """Tell snapshots from comments, totals and footers, and check their length."""
        width, footer = len(self.columns), list[Row]()
        clock = [column for column in self.columns if column.role == "time"][:1]
        needed = 1 + max((column.index for column in self.valued + clock), default=0)
        for row, cells in dropwhile(lambda r: r[0] < self.first, filled_rows(self.grid, shortcut)):
            aside = cells == self.header or is_aside(cells)
            if aside or (width > 1 and not any(map(text, cells[1:])) and _is_prose(cells[0])):
                footer += [] if aside else [(row, cells)]
                skipped.append(row)
                continue
            if footer:
                place, (words, *_) = footer[0]
                raise self.source.error(f"{quote(words)} interrupts the table", place)
            # A workbook stores no blank cells, and a logger may write a word for a whole row.
            short = len(cells) < needed and self.grid.separator and any(map(readings, cells[1:]))
            if short or any(map(text, cells[width:])):
                cause = f"this row has {count(len(cells), 'cell')}, but the table has {width}"
                cause += "; is it cut short, or is a separator in a value?"
                raise self.source.error(cause, row, str(min(len(cells), width) + 1))
            yield row, cells + [""] * (width - len(cells))


def _is_prose(cell: Cell) -> bool:
    return not ((is_date(cell) and text(cell)[0].isdigit()) or readings(cell) or is_missing(cell))
