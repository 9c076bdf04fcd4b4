"""An input file: its format, the limits on it, and the error that points into it."""

import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from .._mat import is_mat

MAX_BYTES = 2 * 10**9  # on disk, and again once unpacked
MAX_VALUES = 200_000_000
MAX_ROWS = 5_000_000
MAX_BUSES = 20_000

FilePath: TypeAlias = str | os.PathLike[str]
Cell: TypeAlias = str | complex
Cells: TypeAlias = list[Cell]
Row: TypeAlias = tuple[int, Cells]  # the number that an editor shows, and the cells
Shortcut: TypeAlias = Callable[[list[str]], list[Cells]]  # the cells of lines, if it can read them

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old .xls workbook, or has a password; save it as plain .xlsx",
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"\x89HDF": "it is an HDF5 file; in MATLAB or Octave, save it with -v7",
    b"MATLAB 7.3": "it is a version 7.3 .mat file; save it again with -v7",
    b"# Created by Octave": "it is in Octave's text format; save it again with -v7",
    **{bytes([0x80, n]): "it is a pickle, and pickles are never loaded" for n in range(2, 6)},
}


class FileError(ValueError):
    """A file is broken or ambiguous. The message gives the file, row, column and cause."""


@dataclass(frozen=True)
class Source:
    """A file, and the sheet or array within it if one was named."""

    path: Path
    part: str | None = None

    @classmethod
    def of(cls, name: FilePath) -> "Source":
        """Understand ``book.xlsx:Sheet`` and ``data.npz:V`` as well as a plain path."""
        if not isinstance(name, str | os.PathLike) or "\0" in str(name):
            raise ValueError(f"expected the path of a file, not {quote(name)}")
        named = re.fullmatch(r"(.+\.(?:xls[xm]|npz|mat)):(.+)", os.fspath(name), re.IGNORECASE)
        if named and not os.path.exists(name):  # noqa: PTH110 (this one never raises)
            return cls(Path(named[1]), named[2])
        return cls(Path(name))

    def __str__(self) -> str:
        return f"{self.path}:{self.part}" if self.part else str(self.path)

    def error(self, cause: str, row: int | None = None, column: str | None = None) -> FileError:
        """The one form of every message about a file."""
        place = [str(self), f"row {row}" if row else "", f"column {column}" if column else ""]
        return FileError(f"{', '.join(filter(None, place))}: {advice(cause)}")

    def limit_table(self, rows: int, columns: int) -> None:
        """Refuse a table that is too large. A bus may have two columns, and others may be there."""
        self.limit(rows, MAX_ROWS, "rows")
        self.limit(columns, 3 * MAX_BUSES, "columns")
        self.limit(rows * columns, MAX_VALUES, "cells")

    def limit(self, count: int, most: int, what: str) -> None:
        """Refuse a file that is past one of the limits."""
        if count > most:
            raise self.error(f"it has at least {count:,} {what}, and the limit is {most:,}")

    @contextmanager
    def being(self, handled: str, errors: type[Exception] = Exception) -> Iterator[None]:
        """Report whatever a library raises, while the file is read or written, as our own error."""
        try:
            yield
        except FileError:
            raise
        except errors as error:
            reason = getattr(error, "strerror", None) or quote(str(error) or type(error).__name__)
            raise self.error(f"it cannot be {handled}: {reason}") from error

    def format(self) -> str:
        """Tell "text", "xlsx", "npz", "npy" and "mat" apart by content, since names mislead."""
        with self.being("read as a file"):
            self.limit(self.path.stat().st_size, MAX_BYTES, "bytes")
            if not self.path.is_file():
                raise self.error("it is a folder, pipe or device, not a file")
            with self.path.open("rb") as file:
                start = file.read(128)
        for mark, cause in _REFUSED.items():
            if start.startswith(mark):
                raise self.error(cause)
        if start.startswith(b"PK\x03\x04"):
            return self._archive_format()
        if start.startswith(b"\x93NUMPY"):
            return "npy"
        if is_mat(start):
            return "mat"
        if self.path.suffix.lower() == ".mat":
            raise self.error("it is not a .mat file of version 5 to 7; save it again with -v7")
        if self.part:
            raise self.error("it is a text file, which has no sheets or arrays to choose from")
        return "text"

    def _archive_format(self) -> str:
        with self.being("read as an .xlsx or .npz file"), zipfile.ZipFile(self.path) as archive:
            members = archive.infolist()
        # zipfile unpacks no more than a member declares, so this sum bounds the work.
        self.limit(sum(member.file_size for member in members), MAX_BYTES, "bytes once unpacked")
        for member in members:
            if member.filename.endswith(("xl/workbook.xml", ".npy")):
                return "npz" if member.filename.endswith(".npy") else "xlsx"
        raise self.error("it is a zip archive, but neither .xlsx nor .npz; save it as CSV or .xlsx")


@dataclass(frozen=True)
class Grid:
    """The cells of a text file, a sheet or a DataFrame. Each call of ``rows`` starts again."""

    source: Source
    rows: Callable[[Shortcut | None], Iterable[Row]]
    separator: str | None = None


@dataclass(frozen=True)
class Reading:
    """One call of :func:`read_measurements`: the user's options, and what we have to tell them."""

    options: dict[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)

    def take(self, name: str) -> Any:
        """An option, at a point where it matters. One that is never taken gets a remark."""
        self.used.add(name)
        return self.options.get(name)

    def say(self, remark: str) -> None:
        """Tell the user something, once."""
        if advice(remark) not in self.remarks:
            self.remarks.append(advice(remark))


def advice(message: str) -> str:
    """Name a message's options for both kinds of reader: at the command line, and in Python.

    >>> advice("Give --angle-unit.")
    'Give --angle-unit. (In Python: angle_unit=)'
    """
    names = [flag.replace("-", "_") + "=" for flag in re.findall(r" --([a-z][a-z-]+)", message)]
    python = ", ".join(names).replace("no_shunts=", "shunts=False")
    return f"{message} (In Python: {python})" if names else message


def quote(value: object) -> str:
    """A value from a file, short and harmless enough for a message."""
    shown = repr(value)
    return shown if len(shown) <= 80 else f"{shown[:77]}..."


def some(items: Iterable[object]) -> str:
    """The first few of a list, and how many more there are."""
    values = list(map(str, items))
    return ", ".join(values[:5]) + (f" and {len(values) - 5:,} more" if len(values) > 5 else "")


def count(number: int, noun: str) -> str:
    """A number with its noun, in the singular or the plural."""
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun[-1] == 's' else 's'}"
