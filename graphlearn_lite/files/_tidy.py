"""The tidy table: time, bus, phase, quantity, part, unit and value, whatever the source.

It is held as one `Column` for each series, since the five tags are the same for all its times.
A column's own name speaks first, then its neighbour, its file's name, and the option it came with.

``Bus V``, ``Tie (A)`` and ``Delta 3`` may be labels, or labels with a tag. The rule is that a label
is the longest reading of a name that voltages and currents have in common. Only a tag that rightly
stands on both sides, such as ``_mag``, comes off all the same.
"""

import re
from collections import Counter, defaultdict

import numpy as np

from ._cells import fold
from ._columns import Column, is_label
from ._names import LAYOUTS, PLAIN_PART, SCALES, Tags, parse, phase_of, short_words, ways_to_read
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


HABIT = 2 / 3
"""Tags that over this share of the columns have are a habit of the files, and not chance."""


class _Way:
    """One reading of one column's name. Its pattern is the name with ``{}`` for the label."""

    def __init__(self, column: Column, tags: Tags, side: str) -> None:
        self.column, self.tags, self.bus = column, tags, fold(tags.label)
        self.side = (side or tags.quantity).replace("S", "I")
        self.part = tags.part or "ang" * (tags.unit in ("deg", "rad"))
        self.pattern = column.name.replace(tags.label, "{}", 1)


_Ways = defaultdict[Column, dict[str, _Way]]


def read_names(tables: list[Table], words: set[str]) -> None:
    """Give each column the label and the tags of its name's best reading."""
    ways, possible = _Ways(dict), []
    for table in tables:
        fullest = [parse(column.name, words) for column in table.columns]
        labelled = any(is_label(tags.label) for tags in fullest)
        side = table.role or parse(table.title, words).quantity * labelled
        # Among voltages that do not state their quantity, "Power Station" states none either.
        unstated = side and 2 * sum(bool(tags.quantity) for tags in fullest) < len(fullest)
        for column in table.columns:
            for tags in ways_to_read(column.name, words):
                if not (unstated and tags.quantity):
                    possible.append(way := _Way(column, tags, side))
                    ways[column].setdefault(tags.label.strip("()[]_. "), way)
    many = len(tables) > 2  # files of one meter each, whose columns need no label
    sure = _sure([way for own in ways.values() for way in own.values() if way.bus or many])
    # A name may find its partner in a reading that is then not chosen. So choose a second time.
    for way in _choose(ways, sure, _choose(ways, sure, possible)):
        vars(way.column).update(vars(way.tags))


def _choose(ways: _Ways, sure: Counter[_Way], among: list[_Way]) -> list[_Way]:
    """Each column's best reading, if its partners are to be found ``among`` these."""
    sides, usual, chosen = defaultdict(set), Counter[tuple[Table, str]](), []
    for way in among:
        sides[way.bus, bool(way.tags.quantity)].add(way.side)

    def merit(way: _Way) -> tuple[int, ...]:
        bare, stated = sides[way.bus, False], bool(way.tags.quantity)
        if {"V", "I"} <= bare | sides[way.bus, True]:
            # The I of "Mill I" is a quantity, unless both sides have that name without one.
            return True, {"V", "I"} <= bare and not stated, stated, sure[way], len(way.tags.label)
        return False, sure[way], usual[way.column.table, way.pattern]

    # A bus that one side lacks comes last, and is read as the others of its table were.
    for column in sorted(ways, key=lambda c: not max(map(merit, ways[c].values()))[0]):
        chosen.append(best := max(ways[column].values(), key=merit))
        usual[column.table, best.pattern] += merit(best)[0]
    return chosen


def _sure(ways: list[_Way]) -> Counter[_Way]:
    """Weigh the readings whose tags may stand on both sides: by habit, or by a plain spelling."""
    real = {way for way in ways if not np.iscomplex(way.column.values).any()}
    likely = _halves(ways) + [way for way in ways if way.tags.unit == "pu"]
    likely += [way for way in real if way.part == "mag" and (way.tags.quantity or not way.bus)]
    buses = Counter(pattern for pattern, _ in {(w.pattern, w.bus or w.column) for w in likely})
    usual = {w for w in likely if buses[w.pattern] > 1 or (w.tags.quantity and w in real)}
    habit = len({way.column for way in usual}) > HABIT * len({way.column for way in ways})
    weights = {w: buses[w.pattern] - (w not in usual) for w in ways if w.part or w in usual}
    plain = [w for w in ways if re.fullmatch(rf"(?i){{}} *{PLAIN_PART}(?: ?[(\[].*)?", w.pattern)]
    alone = [way for way in real.intersection(plain) if re.match("(?i){}_(?!phase)", way.pattern)]
    return Counter(weights if habit else {}) | Counter(_halves(plain) + alone)


def _halves(ways: list[_Way]) -> list[_Way]:
    """The readings that make half of a pair."""
    parts = defaultdict(set)
    for way in ways:
        parts[way.bus].add(way.part)
    return [w for w in ways if any(w.part in x and {*x} <= parts[w.bus] for x in LAYOUTS)]
