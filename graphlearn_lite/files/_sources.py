"""Every kind of source to tables: text files, sheets, arrays and DataFrames."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._mat import Arrays, read_mat
from ._cells import fold, text
from ._columns import Column, names_time
from ._names import SHORT_WORDS, parse, short_words
from ._rows import RowReader
from ._table import Table, from_matrix
from ._text import text_grid, unicode
from ._workbook import as_cell, has_numbers, sheet_grid, sheets
from .source import MAX_BYTES, Grid, Reading, Row, Source, quote, some

_LABELS = ("labels", "label", "buses", "bus ids", "names", "columns")
_TIMES = ("time", "times", "timestamp", "timestamps", "t", "snapshot")
_LIKE_LABELS = re.compile(r"(?=..)(?:bus|node|col(?:umn)?)?s? ?(?:label|name|id|number|header)?s?")


def read_tables(given: dict[str, Any], reading: Reading) -> list[Table]:
    """The tables in what was given for each role. A file given for two roles has neither."""
    inputs: list[Any] = []
    for role, items in ((role, items) for role, items in given.items() if items is not None):
        items = items if isinstance(items, list | tuple | dict) else [items]
        for name, item in items.items() if isinstance(items, dict) else enumerate(items):
            frame = item if hasattr(item, "itertuples") else None
            title = f"table {len(inputs) + 1}" if isinstance(name, int) else name
            source = Source.of(item if frame is None else title)
            kind = source.format() if frame is None else ""  # any is refused before the work
            inputs.append((kind == "text" and not unicode(source), role, source, kind, frame))
    if not inputs:
        raise ValueError("name the files of measurements, or those of voltages and of currents")
    tables: dict[Any, Table] = {}
    # Text in an unknown code page comes last, since the other labels can reveal the page.
    for _, role, source, kind, frame in sorted(inputs, key=lambda entry: entry[0]):
        known = [parse(column.name).label for table in tables.values() for column in table.columns]
        if kind in ("npy", "npz", "mat"):
            found = dict(_read_arrays(source, kind, role, reading))
        elif kind == "xlsx":
            found = dict(_read_sheets(source, role, reading))
        else:
            grid = text_grid(source, reading, known) if kind else _frame_grid(source, frame)
            found = {"": RowReader(grid, reading).table()}
        for name, table in found.items():
            tagged = len(found) > 1 or parse(name, SHORT_WORDS).label != name
            table.title = name if tagged else source.path.stem if kind else source.path.name
            first = tables.setdefault(table.source if kind else id(frame), table)
            first.role = role if first is table or first.role == role else ""
    return list(tables.values())


def choose(source: Source, titles: dict[str, str], role: str, kind: str) -> list[str]:
    """The sheets or arrays to read: the one named, with its angles, or those that suit the role."""
    words = short_words(titles.values())
    tags = {name: parse(title, words) for name, title in titles.items()}
    sides = {name: t.quantity or "V" * bool(t.part) for name, t in tags.items()}
    if source.part:
        found = [name for name in tags if name.casefold() == source.part.casefold()]
        found = [source.part] if source.part in tags else found[:1]
        for own in [name for name in found if tags[name].part in ("", "mag")]:
            mate = tags[own].label, sides[own] or "V", "ang"
            found += [name for name, t in tags.items() if (t.label, sides[name], t.part) == mate]
    else:
        suited = [n for n in tags if sides[n] in set({"": "VIS", "I": "IS"}.get(role, role))]
        found = [name for name in suited if not tags[name].label] or suited
        if role and len({tags[name].label for name in found}) > 1:
            found = []
        if not found and (len({(t.label, t.quantity) for t in tags.values()}) == 1 or not role):
            found = list(tags)
    if not found:
        listed = some(map(quote, titles)) or "none"
        raise source.error(f"name one {kind}, as in {source.path.name}:NAME; it has {listed}")
    return found


def _read_sheets(source: Source, role: str, reading: Reading) -> Iterator[tuple[str, Table]]:
    book = sheets(source)
    offered = [n for n in book if source.part or len(book) == 1 or has_numbers(source, book[n])]
    names = choose(source, {name: name for name in offered or [*book][:1]}, role, "sheet")
    if len(book) > 1 and [source.part] != names:
        reading.say(f"{source}: read the sheet {some(map(quote, names))}.")
    for name in names:
        grid = sheet_grid(Source(source.path, name if len(book) > 1 else None), book[name])
        yield name, RowReader(grid, reading).table()


def _frame_grid(source: Source, frame: Any) -> Grid:
    """A pandas DataFrame, as the rows that ``to_csv`` would write."""

    def rows(_: object) -> Iterator[Row]:
        names = ["_".join(map(str, n)).strip("_") if type(n) is tuple else str(n) for n in frame]
        yield 1, [*(str(name or "") for name in frame.index.names), *names]
        for row, (index, *values) in enumerate(frame.itertuples(name=None), 2):
            yield row, list(map(as_cell, [*(index if type(index) is tuple else [index]), *values]))

    return Grid(source, rows)


def _read_arrays(source: Source, kind: str, role: str, reading: Reading) -> Iterator[Any]:
    """Read m x n matrices with optional ``labels`` and ``time``, or a vector for each column."""
    with source.being(f"read as a .{kind} file"), warnings.catch_warnings(action="ignore"):
        arrays = read_mat(source.path.read_bytes(), MAX_BYTES) if kind == "mat" else _numpy(source)
    # Only the struct that was named, or that holds the named field, can give the values.
    whole = any(name.startswith(f"{source.part}.") for name in arrays)
    home = f"{source.part}." if whole else "".join((source.part or "").rpartition(".")[:2])
    own = {name: array for name, array in arrays.items() if name.startswith(home)}
    source, arrays = Source(source.path) if whole else source, own | arrays
    times = (fold(reading.options["time_column"] or "time"), *_TIMES)
    numeric = {k: a for k, a in own.items() if a is not None and a.dtype.kind in "iufc"}
    numeric = {k: a for k, a in numeric.items() if _leaf(k) not in (*_LABELS, *times)}
    vectors = {k: a.ravel() for k, a in numeric.items() if 1 < a.size == max(a.shape, default=1)}
    matrices = [k for k, a in numeric.items() if a.ndim == 2 and k not in vectors and a.size > 1]
    if len(vectors) > 1 and not (matrices or source.part or {*map(_leaf, arrays)} & {*_LABELS}):
        if len({len(vector) for vector in vectors.values()}) > 1:
            raise source.error("it holds vectors of different lengths, and no matrix")
        arrays["labels"] = np.array([name.removeprefix(home) for name in vectors])
        numeric, matrices = {"": np.column_stack([*vectors.values()])}, [""]
    if not (offered := [*numeric] if source.part else matrices or [*vectors]):
        raise source.error("it holds no plain matrix of numbers; a table or object is not read")
    titles = {name: {"a": "I", "b": "V"}.get(_leaf(name), name) for name in offered}
    names = choose(source, titles, role, "array")
    if len(offered) > 1 and [source.part] != names:
        reading.say(f"{source}: of {some(map(quote, offered))}, read {some(map(quote, names))}.")
    for name in names:
        values = np.atleast_2d(numeric[name].T if reading.options["transpose"] else numeric[name])
        if values.ndim != 2 or values.size == 0:
            raise source.error(f"expected a matrix, but the array has the shape {values.shape}")
        source.limit_table(*values.shape)
        (m, n), rest = values.shape, {k: a for k, a in arrays.items() if k not in names}
        _, labels = _beside(source, rest, _LABELS, _LIKE_LABELS.fullmatch, n)
        clock, stamps = _beside(source, rest, times, names_time, m)
        if len(labels or values.T) != n or len(stamps or values) != m or not all(labels):
            sizes = f"{m} x {n}, with {len(labels) or 'no'} labels and {len(stamps) or 'no'} times"
            needs = "a row for each time and a label for each column, or else --transpose"
            raise source.error(f"the matrix is {sizes}; it needs {needs}")
        reading.take("time_column" if _leaf(clock) == times[0] else "")
        column = Column(name=clock, role="time", values=stamps) if stamps else None
        part = Source(source.path, name if len(offered) > 1 else None)
        yield titles[name], from_matrix(part, labels or [""] * n, values, column, reading)


def _leaf(name: str) -> str:
    return fold(name.rpartition(".")[2])


def _beside(source: Source, arrays: Arrays, usual: Any, like: Any, size: int) -> tuple[str, Any]:
    """The name and text of the labels or times. A less usual name needs the right size to count."""
    names = [name for wanted in usual for name in arrays if _leaf(name) == wanted]
    names += [k for k, a in arrays.items() if a is not None and a.size == size and like(_leaf(k))]
    if not names:
        return "", []
    array: Any = arrays[names[0]]
    if array is None or array.dtype.kind not in "iufUSMm":
        cause = "is not a plain array, and objects and pickles are never loaded; save it as numbers"
        cause += ", as numpy.array(..., dtype=str), or with MATLAB's cellstr"
        raise source.error(f"{quote(names[0])} {cause}")
    source.limit_table(array.size, 1)
    with source.being("read as labels or times"):
        array = array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array
        array = np.char.decode(array, "utf-8") if array.dtype.kind == "S" else array
        items = (array.astype(str) if array.dtype.kind == "M" else array).ravel().tolist()
    return names[0], list(map(text, items))


def _numpy(source: Source) -> Arrays:
    """Each array by name, with None for one that would need a pickle. None is ever loaded."""
    with source.path.open("rb") as file:
        if isinstance(archive := np.load(file, allow_pickle=False), np.ndarray):
            return {"array": archive}
        arrays: Arrays = dict.fromkeys(archive)
        for name in archive:
            try:
                arrays[name] = array if isinstance(array := archive[name], np.ndarray) else None
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
        return arrays
