"""Rows from a text file, whatever its encoding and separator."""

import codecs
import csv
import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from ._cells import fold, readings
from .source import Grid, Reading, Row, Shortcut, Source

LONGEST_LINE = 4_000_000
_BLOCK = 1_000_000  # characters
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932)]
_CODE_PAGES += ["gbk", "cp949", "cp950", "cp850", "mac_roman"]
_END = "\ufdd0"  # not a character; an unclosed quotation mark would swallow it


def text_grid(source: Source, reading: Reading, known: Collection[str] = ()) -> Grid:
    """A CSV or TSV file. ``known`` holds labels from elsewhere, which can reveal a code page."""
    if not (encoding := unicode(source) or reading.take("encoding")):
        encoding = _code_page(source, known)
        reading.say(f"{source} was read as {encoding}. If labels look wrong, give --encoding.")
    head = [line for line in islice(_lines(source, encoding), 60) if line.strip()]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
    separator = declared[1] if declared else _separator(head[-20:])
    return Grid(source, lambda s: _rows(source, _lines(source, encoding), separator, s), separator)


def _rows(source: Source, lines: Any, separator: str, shortcut: Shortcut | None) -> Iterator[Row]:
    """Each row, under the number of its first line. ``shortcut`` may parse a block at once."""
    row = 1
    for first in lines:
        block = [first, *islice(lines, min(row, _BLOCK // len(first + " ")))]
        if shortcut and (plain := shortcut(block)):
            yield from enumerate(plain, row)
            row += len(block)
            continue
        reader: Any = _reader(chain(block, lines, [_END]), separator)
        while (done := reader.line_num) < len(block):
            cells: list[Any] = [_END]
            with suppress(csv.Error):
                cells = next(reader)
            if cells and _END in cells[-1]:
                cause = "a quotation mark is not closed, or a cell is far too long"
                raise source.error(cause, row + done)
            yield row + done, cells
        row += reader.line_num


def _lines(source: Source, encoding: str) -> Iterator[str]:
    with source.being("read as text"), source.path.open(encoding=encoding, errors="replace") as f:
        for row, line in enumerate(iter(lambda: f.readline(LONGEST_LINE + 1), ""), 1):
            source.limit(len(line), LONGEST_LINE, f"characters in row {row}")
            if "\0" in line or _END in line:
                raise source.error("this is binary data, not text", row)
            if "\ufffd" in line and encoding != "utf-8":
                raise source.error(f"this is not valid {encoding} text", row)
            yield line.lstrip("\ufeff").rstrip("\x1a")


def _code_page(source: Source, known: Collection[str]) -> str:
    """The likeliest code page. It can change how labels are spelt, but no number."""
    with source.path.open("rb") as file:
        lines = file.read(2**20).splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:20])
    texts = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    texts = {page: text for page, text in texts.items() if "\ufffd" not in text}
    wanted = [fold(label) for label in known if not label.isascii()][:100]
    folded = {page: fold(text) for page, text in texts.items()}
    found = {page: sum(label in text for label in wanted) for page, text in folded.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    if "cp1252" in texts and not re.search(rb"[\x80-\xff]{3}", sample):
        # Single accents are too few for statistics, but a wrong page turns some into symbols.
        latin = [page for page in ("cp1252", "cp1250") if page in texts]
        return max(latin, key=lambda page: sum(map(str.isalpha, texts[page])))
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(texts)).best() if texts else None
    return best.encoding if best else next(iter(texts), "latin-1")


def unicode(source: Source) -> str | None:
    """The Unicode encoding that the bytes themselves establish, if there is one."""
    with source.being("read as text"), source.path.open("rb") as file:
        block = file.read(2**20)
        if (marked := json.detect_encoding(block)) in ("utf-8-sig", "utf-16", "utf-32"):
            return marked
        even, odd = block[::2].count(0), block[1::2].count(0)
        if abs(even - odd) > len(block) / 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        if even or odd:
            raise source.error("this is binary data, not text")
        blocks = chain([block], iter(lambda: file.read(2**20), b""))
        with suppress(UnicodeDecodeError):
            all(codecs.iterdecode(blocks, "utf-8"))
            return "utf-8"
    return None


def _reader(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(lines: list[str]) -> str:
    """The separator that cuts the most numbers out of these lines; a comma loses a tie."""

    def score(separator: str) -> tuple[int, int]:
        rows = [next(_reader(iter([line[:2000]]), separator), []) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        numbers = [sum(bool(readings(cell)) for cell in row) for row in rows]
        return sum(map(bool, numbers)), sum(numbers) or len(rows)

    best = max("\t;|,", key=score)
    if not score(best)[0] and score(" ")[0] and not any(map(readings, lines)):
        return " "
    return best if score(best)[1] else ","
