"""Write a file whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .source import FileError, FilePath, Source

Paths = Iterable[FilePath]


def check_target(path: FilePath, suffixes: Collection[str], keep: Paths = ()) -> Path:
    """Where ``path`` leads, if it can be written, has a known suffix, and is none to ``keep``."""
    if Source.of(path).part:
        raise FileError(f"{path}: only a whole file can be written, not one sheet of it")
    target = Path(os.path.realpath(path))
    for kept in keep:
        other = Path(os.path.realpath(Source.of(kept).path))
        with suppress(OSError):
            if target == other or target.samefile(other):
                raise FileError(f"{path}: writing it would overwrite {kept}; choose another name")
    with Source(Path(path)).being("written", OSError):
        if not target.parent.is_dir():
            raise FileError(f"{path}: its folder does not exist")
        if target.exists() and not target.is_file():
            raise FileError(f"{path}: it is a folder, pipe or device, not a file")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise FileError(f"{path}: it is write-protected")
    if Path(path).suffix.lower() not in suffixes:
        raise FileError(f"{path}: it can only be written as {', '.join(filter(None, suffixes))}")
    return target


@contextmanager
def replacing(path: FilePath, suffixes: Collection[str], keep: Paths = ()) -> Iterator[Path]:
    """Give a temporary file to write, which takes the place of ``path`` if all goes well."""
    target = check_target(path, suffixes, keep)
    draft = target.with_name(f".graphlearn-{secrets.token_hex(6)}{Path(path).suffix.lower()}")
    with Source(Path(path)).being("written", OSError):
        draft.touch(exist_ok=False)
        try:
            if target.exists():
                shutil.copymode(target, draft)
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
