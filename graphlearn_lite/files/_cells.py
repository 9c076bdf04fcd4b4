"""What the text in one cell means: a number, a missing value, a date or a label."""

import cmath
import math
import re
import unicodedata

from .source import Cell

_MISSING = re.compile(
    r"-{0,3}|[.?]|[+-]?nan(?:[+-](?:nan|0)[ij])?|na|n/a|n\.a\.|<na>|nat|null|none|missing"
    r"|#n/a|#nv|#(?:value|div/0|num|ref|null)!|#name\?|-?1\.#(?:qnan|ind)0*"
)
_SIGNS = str.maketrans("−–—’", "---'")
_REAL = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"(?:([+-]?{_REAL}) ?(?=[+-]))?([+-]?) ?([+-]?{_REAL}) ?\*?(?:[ij]|im)")
_J_FIRST = re.compile(rf"(?:(?<=[+-])|(?<=[+-] ))[ij] ?\*? ?([+-]?{_REAL})(?=\)?$)")
_ANGLE = r"[∠∡⦟∟<@l]|/_|angle|/(?=.*°)|(?=[+-].*[dr]$)"
_POLAR = re.compile(rf"\+?({_REAL}) ?(?:{_ANGLE}) ?\(?([+-]?{_REAL}) ?(°|o|d|deg|r|rad|)\)?")
_GROUPED = r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:[.]\d*)?|[.]\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"{_GROUPED}|[+-]?inf(?:inity)?")
_DATE = re.compile(
    r"\d[/-]\d\d?[/-]\d|^\d\d?\. ?\d\d?\. ?(?:\d\d){1,2}\b(?!\.\d)|^\d{4}\.\d\d?\.\d|^\d\d?:\d\d"
    r"|^\d{8}t\d\d|\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d+\W+\d"
    r"|\d\W?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W?\d\d"
)
_WORD = re.compile(r"(?![+-]?[ij]$)\D+$|(?![(+-]*[\d.]).*?[^\W\d_]{2}")
_FORMULA = re.compile(r"'*[=+\-@]")


def text(cell: Cell) -> str:
    """A cell as a person reads it, on one line."""
    return " ".join(cell.split()) if isinstance(cell, str) else repr(cell).removesuffix(".0")


def plain(cell: Cell) -> str:
    """A cell without its case and typography."""
    return unicodedata.normalize("NFKC", text(cell)).casefold().translate(_SIGNS)


def readings(cell: Cell, angle_unit: str | None = "deg") -> dict[str, complex]:
    """The cell's value under each decimal mark that gives it one.

    >>> readings("1,234"), readings("1.01 - j0.2"), readings("2.5∠0°"), readings("high")
    ({'.': 1234.0, ',': 1.234}, {'.': (1.01-0.2j)}, {'.': (2.5+0j)}, {})
    """
    if not isinstance(cell, str):
        return {".": cell, ",": cell}
    word = _J_FIRST.sub(r"\1j", plain(cell)) if len(cell) < 200 else ""
    bracketed = word.startswith("(") and word.endswith(")")
    inner = word[1:-1].strip().replace(",", ".") if bracketed else word.replace(",", ".")
    marks = [mark for mark, other in (".,", ",.") if other not in word]
    if parts := _COMPLEX.fullmatch(inner):
        imaginary = float(parts[3]) * (-1 if parts[2] == "-" else 1)
        return dict.fromkeys(marks, complex(float(parts[1] or 0), imaginary))
    if (parts := _POLAR.fullmatch(inner)) and (unit := parts[3] or angle_unit):
        angle = float(parts[2]) * (1 if unit[0] == "r" else math.pi / 180)
        return dict.fromkeys(marks, float(parts[1]) * cmath.exp(1j * angle))
    if bracketed:  # an accountant's minus, or a complex number in Python's brackets?
        return {}
    word = f"-{word[:-1]}" if word.endswith("-") else word
    spelt = {".": word, ",": word.translate(str.maketrans(".,", ",."))}
    return {m: float(re.sub("[, ']", "", x)) for m, x in spelt.items() if _NUMBER.fullmatch(x)}


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or one of the usual marks for no value."""
    return bool(_MISSING.fullmatch(plain(cell).replace(" ", "").strip("()")))


def is_word(cell: Cell) -> bool:
    """Whether a cell holds words, such as ``I/O Timeout``, and so is no misspelt number."""
    return not readings(cell) and bool(_WORD.match(text(cell)))


def is_date(cell: Cell) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return isinstance(cell, str) and len(cell) < 80 and bool(_DATE.search(plain(cell)))


def fold(label: str) -> str:
    """What two spellings of one label share: ``Bus_7`` is ``BUS 7``, and ``07`` is ``7``."""
    word = " ".join(plain(label).replace("_", " ").split())
    whole = word.removesuffix(".0")
    return (whole.lstrip("0") or "0") if whole.isdecimal() else word


def natural(label: str) -> list[str | tuple[int, str]]:
    """A sort key that puts 2 before 10.

    >>> sorted(["bus 10", "Bus 2", "9"], key=natural)
    ['9', 'Bus 2', 'bus 10']
    """
    parts = re.split(r"0*(\d+)", fold(label))
    return [(len(part), part) if i % 2 else part for i, part in enumerate(parts)]


def escape(label: str) -> str:
    """Put an apostrophe before a label that a spreadsheet would run as a formula."""
    risky = _FORMULA.match(label) and not re.fullmatch(r"-\d+", label)
    return f"'{label}" if risky else label


def unescape(label: str) -> str:
    """Undo :func:`escape`."""
    return label[1:] if label.startswith("'") and _FORMULA.match(label) else label
