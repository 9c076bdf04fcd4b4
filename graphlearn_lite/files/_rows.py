"""Rows of cells to columns, whatever stands above, between and below the snapshots."""

from collections.abc import Iterator
from itertools import dropwhile, islice, zip_longest

import numpy as np

from ._cells import fold, is_date, is_missing, readings, text
from ._columns import BUS, TAG, Column, describe
from ._header import is_aside, is_data, read_header
from ._names import parse
from ._numbers import Numbers
from ._table import Table, make_table
from .source import Cell, Cells, Grid, Reading, Row, Source, count, quote, some

_BLOCK = 10_000  # cells held as Python objects at one time


def read_table(grid: Grid, reading: Reading) -> Table:
    """Read one text file, sheet or DataFrame."""
    source, grid = grid.source, _transposed(grid) if reading.options["transpose"] else grid
    if not (head := list(islice(filled_rows(grid), 60))):
        raise source.error("the file is empty")
    header, names, start = read_header(head)
    if not (sample := [cells for _, cells in head[start:] if is_data(cells)]):
        raise source.error("found no rows of numbers")
    columns, first = _columns(source, names, sample, reading), head[start][0]
    valued = [column for column in columns if column.role == "value"]
    worded = [column for column in columns if column.role in ("time", "counter", "key", "flag")]
    numbers = Numbers(grid, valued, _body(grid, columns, header, first, []), reading)
    rows, blocks, skipped = list[int](), [], list[int]()
    body = _body(grid, columns, header, first, skipped)
    while block := list(islice(body, 1 + _BLOCK // len(columns))):
        rows += [row for row, _ in block]
        blocks.append(np.array([numbers.row(row, cells) for row, cells in block]))
        for column in worded:
            column.values += [text(cells[column.index]) for _, cells in block]
    if skipped:
        reading.say(f"{source}: skipped as a note or a total: row {some(skipped)}.")
    for j, column in enumerate(valued):
        column.values = np.concatenate([[], *(values[:, j] for values in blocks)])
    return make_table(source, columns, rows, reading)


def filled_rows(grid: Grid) -> Iterator[Row]:
    """The rows that are not blank, for as long as the file keeps within the limits."""
    for row, cells in grid.rows():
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
    return Grid(grid.source, lambda: cells, grid.separator)


def _columns(source: Source, names: Cells, sample: list[Cells], reading: Reading) -> list[Column]:
    """The columns up to the last that is in use. Only a counter may go without a name."""
    used = {i for cells in sample for i, cell in enumerate(cells) if text(cell)}
    width = 1 + max((i for i, name in enumerate(names) if text(name)), default=max(used))
    columns = describe(source, (names + [""] * width)[:width], sample, reading)
    for column in (c for c in columns if not c.name and c.role == "value"):
        if column.index not in used:
            column.role = "ignored"
        elif names and column.index == min(used):
            column.role = "counter"
        elif names:
            raise source.error("this column has values but no label", column=str(column))
    return columns


def _body(
    grid: Grid, columns: list[Column], header: Cells, first: int, skipped: list[int]
) -> Iterator[Row]:
    """Tell snapshots from comments, totals and footers, and check their length."""
    width, footer = len(columns), None
    clock = [column for column in columns if column.role == "time"][:1]
    needed = 1 + max((c.index for c in columns if c.role == "value" or c in clock), default=0)
    for row, cells in dropwhile(lambda numbered: numbered[0] < first, filled_rows(grid)):
        if cells == header or is_aside(cells):
            skipped.append(row)
        elif width > 1 and not any(map(text, cells[1:])) and _is_prose(cells[0]):
            footer = footer or grid.source.error(f"{quote(cells[0])} interrupts the table", row)
            skipped.append(row)
        elif footer:
            raise footer
        # A workbook stores no blank cells, and a logger may write a word for a whole row.
        elif any(map(text, cells[width:])) or (
            len(cells) < needed and grid.separator and any(map(readings, cells[1:]))
        ):
            cause = f"this row has {count(len(cells), 'cell')}, but the table has {width}"
            cause += "; is it cut short, or is a separator in a value?"
            raise grid.source.error(cause, row, str(min(len(cells), width) + 1))
        else:
            yield row, cells + [""] * (width - len(cells))


def _is_prose(cell: Cell) -> bool:
    return not ((is_date(cell) and text(cell)[0].isdigit()) or readings(cell) or is_missing(cell))
