"""What each column of a table is for, from its name and its first cells."""

import re
from dataclasses import dataclass, field
from typing import Any

from ._cells import fold, is_date, is_missing, plain, readings, text, unescape
from ._names import PHASE, Tags, ways_to_read
from .source import Cells, FileError, Reading, Source, quote

TIME = re.compile(
    r"(?:(?:utc|local|unix) ?)?(?:date ?(?:[/-]|and)? ?time|time ?stamp|time|date|epoch|ts|zeit"
    r"|uhrzeit|zeitstempel|datum|heure|fecha|hora)s?(?: ?(?:utc|local|s|ms|step))?(?: ?[(\[].*)?"
)
PIECE = re.compile(  # of a time that takes several columns
    r"(?:(?:gps|tv|utc|unix) ?)?(?:(?:year|month|week|day|hour|hr|minute|min|period|interval)s?"
    r"|(?:milli|micro|nano|sub|[mnuμ])?sec(?:ond)?s?|(?:milli|micro|nano)s?|[mnuμ]s|soc|doy|frame"
    r"|sample|yyyy|mm|dd|hh|ss|frac(?:tion)? ?(?:of )?(?:sec(?:ond)?)?|t ?[(\[].*)"
)
COUNTER = re.compile(
    r"t(?: ?[(\[].*| m?s)?|(?:second|minute|hour)s?|snapshot|sample|step|index|row|id|no\.?|#"
    r"|unnamed: 0"
)
BUS = re.compile(r"(?:bus|node|meter|(?:sub)?station|pmu|site|device)(?: ?(?:id|name|no|number))?")
TAG = re.compile(r"(?:tag|point|signal|channel|variable|quantity)(?: ?(?:id|name))?|phase|units?")
VALUE = re.compile(r"(?i)^(?:values?|val|reading|measurement|data)(?![^\W_])")
BAD = re.compile(r"bad|invalid|error|fail|suspect|questionable|uncertain|estimated|false|timeout")
_FLAG = re.compile(r"(?:.*[ :.-]|data)?(?:status|stat|quality|flags?|valid)(?: word| code| .)?")
_NOTE = re.compile(
    r"(?:note|comment|remark|flag)s?|status|quality|temperature|freq(?:uency)? .*|.*:d?f"
    r"|(?:.*[ :.-])?(?:freq(?:uency)?|dfreq|rocof|df/?dt|power ?factor)(?: ?[(\[]?hz.*)?"
)


@dataclass(eq=False)
class Column(Tags):
    """A column, whose role is "value", "time", "counter", "key", "flag", "note" or "ignored".

    One of values is a series of the tidy table: its tags, and a value for each time of ``table``.
    """

    index: int = 0
    name: str = ""
    role: str = "value"
    values: Any = field(default_factory=list)
    table: Any = None
    fault: FileError | None = None
    """The first bad cell, which matters only if the column turns out to be needed."""

    def __str__(self) -> str:
        return f"{self.index + 1} ({quote(self.name)})" if self.name else str(self.index + 1)

    def error(self, cause: str, place: int | None = None) -> FileError:
        """An error about this column, or about its value at one place."""
        row = None if place is None else self.table.rows[place]
        return self.table.source.error(cause, row, str(self))


def names_time(name: str) -> bool:
    """Whether a name is a usual one for times, or for a count of the snapshots."""
    return bool(TIME.fullmatch(fold(name)) or COUNTER.fullmatch(fold(name)))


def is_label(word: str) -> bool:
    """Whether what the grammar leaves of a name says more than a phase, or "value"."""
    return not re.fullmatch(f"(?i)|{PHASE}", VALUE.sub("", word))


def describe(source: Source, names: Cells, sample: list[Cells], reading: Reading) -> list[Column]:
    """Give each column its role, from its name and its cells in the first rows of data."""
    columns = [Column(index=i, name=unescape(text(name))) for i, name in enumerate(names)]
    for i, column in enumerate(columns):
        if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", column.name):
            raise source.error("the label holds a control character", column=str(column))
        cells = [row[i] for row in sample if i < len(row) and text(row[i])]
        column.role = _role(column, cells, reading)
    roles = {column.role for column in columns}
    for column in columns:
        if "chosen" in roles and column.role in ("time", "chosen"):
            column.role = "time" if column.role == "chosen" else "counter"
        elif roles & {"time", "chosen"} and (column.role, fold(column.name)) == ("counter", "t"):
            column.role = "value"  # beside a real time, "T" is a bus
    return columns


def _role(column: Column, cells: Cells, reading: Reading) -> str:
    name, first = fold(column.name) or str(column.index + 1), cells[0] if cells else ""
    for ignored in reading.options.get("ignore", ()):
        if fold(ignored) in {name, *(fold(tags.label) for tags in ways_to_read(column.name))}:
            reading.take(f"ignore {ignored}")
            return "ignored"
    if name == fold(reading.options.get("time_column") or ""):
        reading.take("time_column")
        return "chosen"
    whole = bool(cells) and all(
        fold(text(c)).lstrip("-").isdecimal() or not readings(c) for c in cells
    )
    words = all(text(c)[0].isalpha() and not (readings(c) or is_missing(c)) for c in cells)
    named = (BUS.fullmatch(name) or TAG.fullmatch(name)) and (name, text(first)) != ("phase", "0")
    series = (name.isdecimal() and (column.name or column.index)) or BAD.search(plain(first))
    roles = {  # the first that fits
        "value": isinstance(readings(first).get("."), complex),  # so this "TS" is a substation
        "time": TIME.fullmatch(name) or is_date(first),
        "counter": (COUNTER.fullmatch(name) and (column.index == 0 or name != "t"))
        or (PIECE.fullmatch(name) and (whole or re.search("frac|sec", name))),
        "flag": _FLAG.fullmatch(name) and (whole or not cells),
        # Among currents, "PF" is a bus. Elsewhere it is a power factor.
        "note": _NOTE.fullmatch(name)
        or (reading.options.get("currents") is None and re.search(r"(?<![^ :.-])pf$", name)),
        "key": (whole and named) or (cells and words and not series),
    }
    return next((role for role, fits in roles.items() if fits), "value")
