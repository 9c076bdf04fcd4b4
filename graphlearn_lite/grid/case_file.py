"""Read a MATPOWER case file."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

from .._mat import is_mat, read_mat
from ._matlab.statements import TABLES, interpret
from ._tables import CaseError
from .case import Case

MAX_BYTES = 64 * 2**20
_OUTSIDE_Y = re.compile(r"(?i).*(?:switch|breaker|shunt|transformer|trafo).*")
_CLOSED = [4, 6]  # a switch's state and its status, in PowerModels' table


def read_case_file(path: Path) -> Case:
    """Return the case in a ``.m`` or ``.mat`` file. Every error begins with the file's name."""
    try:
        if not path.is_file():
            raise CaseError("this is not a file" if path.exists() else "there is no such file")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise CaseError(f"the file has {size:,} bytes; the limit is {MAX_BYTES:,}")
        if not is_mat(data := path.read_bytes()) and path.suffix.lower() in (".mat", ".raw"):
            raise CaseError("only MATPOWER's .m files, and .mat files saved with -v7, are read")
        return _mat_case(data, path.stem) if is_mat(data) else parse_case(_decode(data), path.stem)
    except OSError as error:
        raise CaseError(f"{path}: cannot read the file: {error.strerror}") from None
    except ValueError as error:
        raise CaseError(f"{path}: {error}") from None


def parse_case(text: str, name: str) -> Case:
    """Return the case that a file's text defines, in version 1 or 2 of MATPOWER's format."""
    outputs, variables = interpret(text)
    if len(outputs) == 1:
        return _case(name, variables, f"{outputs[0]}.")
    if len(outputs) < 4:
        raise CaseError("a case's function returns one structure, or at least four tables")
    places = zip((*TABLES, "areas", "gencost"), outputs, strict=False)
    return _case(name, {part: variables.get(output) for part, output in places}, "")


def _mat_case(data: bytes, name: str) -> Case:
    """The tables may be the fields of a struct, of any name, or variables of their own."""
    arrays = read_mat(data, 8 * MAX_BYTES)
    homes = [key.removesuffix("baseMVA") for key in arrays if re.fullmatch(r"(\w+\.)?baseMVA", key)]
    homes = [home for home in homes if f"{home}bus" in arrays]
    return _case(name, arrays, homes[0] if len(homes) == 1 else "mpc.")


def _case(name: str, variables: dict[str, Any], home: str) -> Case:
    """The case whose tables are the variables that begin with ``home``."""
    own = {key.removeprefix(home): x for key, x in variables.items() if key.startswith(home)}
    if missing := [home + part for part in TABLES if own.get(part) is None]:
        raise CaseError(f"this is not a MATPOWER case: it does not define {', '.join(missing)}")
    for key in filter(_OUTSIDE_Y.fullmatch, own):
        shape = getattr(own[key], "shape", (1, 1))
        if own[key][:, _CLOSED].all(axis=1).any() if shape[1:] == (7,) else all(shape):
            text = f"{name}: the table {key} is not in Y. Write each closed switch or other device"
            warnings.warn(f"{text} as a branch, or as a shunt in the bus table.", stacklevel=5)
    costs = own.get("gencost")
    costs = costs if getattr(costs, "shape", ())[1:] >= (4,) else None
    case = Case(name, own["baseMVA"], own["bus"], own["gen"], own["branch"], costs)
    if not home or str(own.get("version")) in ("1", "['1']"):
        # Where version 2 keeps more limits, version 1 keeps results.
        return Case(name, case.base_mva, case.bus, case.gen[:, :10], case.branch[:, :11], costs)
    return case


def _decode(data: bytes) -> str:
    """Only comments and names hold anything but ASCII, so a wrong code page does no harm."""
    text = data.decode(json.detect_encoding(data), errors="replace")  # UTF-8, UTF-16 or UTF-32
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
