"""The tidy table: time, bus, phase, quantity, part, unit and value, whatever the source.

It is held as one `Column` for each series, since the five tags are the same for all its times.
A column's own name speaks first, then its neighbour, its file's name, and the option it came with.
"""

import re
from collections import Counter

import numpy as np

from ._columns import Column, is_label
from ._labels import read_names
from ._names import SCALES, Tags, parse, phase_of, short_words
from ._table import Table


def tidy(tables: list[Table], three_phases: bool) -> list[Column]:
    """Every column of values, with its tags filled in."""
    columns = [column for table in tables for column in table.columns]
    words = short_words([column.name for column in columns] + [table.title for table in tables])
    read_names(tables, words)
    for table in tables:
        title, before = parse(table.title, words), Column()
        for place, column in enumerate(table.columns, 1):
            column.label = column.label if column.name else str(place)
            _complete(column, before, title, table.role)
            before = column
    _name_meters(tables, words)
    for column in columns:
        found = re.fullmatch(r"(?i)(.+?)[ _.:-]+(?:ph(?:ase)?)?[ _]?l?([abc1-3])", column.label)
        found = found or re.fullmatch(r"(?i)(.*\d)([abc])", column.label)
        if found and three_phases and not column.phase:
            column.label, column.phase = found.groups()
        column.phase = phase_of(column.phase)
    return columns


def _complete(column: Column, before: Column, title: Tags, role: str) -> None:
    """Fill in what a column's name leaves out."""
    real = not column.part and not np.iscomplex(column.values).any()
    measure = SCALES.get(column.unit, ("",))[0]
    if column.part == "ang" or (real and column.unit in ("deg", "rad")):
        column.part, follows = "ang", before.label == column.label and before.part in ("", "mag")
        column.quantity = column.quantity or before.quantity * follows
    column.quantity, column.part = column.quantity or measure[:1], column.part or measure[1:] * real
    # The DC model's powers are given as --currents.
    if real and (column.quantity, role, title.quantity) == ("", "I", "S"):
        column.quantity = "S"
    of_title = title.quantity or SCALES.get(title.unit, ("",))[0][:1]
    column.quantity = column.quantity or role or of_title or "V" * (title.part == "ang")
    if of_title in ("", column.quantity):
        column.part = column.part or (title.part or SCALES.get(title.unit, ("",))[0][1:]) * real
        if (column.part == "ang") == (title.unit in ("deg", "rad")):
            column.unit = column.unit or title.unit
        own = title.quantity and column.label and not is_label(title.label)  # as in V_L1.csv
        column.phase = column.phase or title.phase or (title.label if own else "")


def _name_meters(tables: list[Table], words: set[str]) -> None:
    """A file of one meter names no bus in its columns, but at most a phase, as V1 does."""
    bare = [t for t in tables if not any(is_label(c.label) for c in t.columns if c.quantity)]
    seen = Counter((c.label, c.phase, c.quantity, c.part) for t in bare for c in t.columns)
    for table in (table for table in bare if table.columns[0].name):
        counts = [seen[c.label, c.phase, c.quantity, c.part] for c in table.columns]
        if max(counts) > 1 or not all(column.label for column in table.columns):
            bus = re.sub(r"(?i).+_mon_(.+?)(?:_\d)?$", r"\1", table.title)  # as OpenDSS names it
            tags = parse(bus, words)
            bus = tags.label if {c.quantity for c in table.columns} == {tags.quantity} else bus
            for column in table.columns:
                column.label, column.phase = bus, column.phase or column.label
