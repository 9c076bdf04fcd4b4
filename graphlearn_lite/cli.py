"""The ``graphlearn`` command: results on standard output, and all else on standard error."""

import inspect
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import graphlearn_lite as gl

from ._arguments import METHOD, parser
from ._checks import generator, integer, number
from .files.branches import FORMATS, read_candidates
from .files.output import check_target, replacing
from .files.source import MAX_ROWS, MAX_VALUES, count

TRUSTED, FAILED, BAD_INPUT, NOT_TRUSTED, INTERRUPTED = 0, 1, 2, 3, 130
INPUTS = ("files", "voltages", "currents", "powers")
PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A redirected table is UTF-8 everywhere; a console shows what it can.
            redirected = stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if redirected else None, errors="backslashreplace")
    try:
        arguments = parser().parse_args(argv)
    except SystemExit as stop:  # argparse has printed the help, or what was wrong
        return int(stop.code or 0)
    command = {"demo": _demo, "simulate": _simulate, "recover": _recover}[arguments.command]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return command(arguments)
    except (ValueError, OSError) as error:
        _say(f"graphlearn: {error}")
    except MemoryError:
        _say("graphlearn: there is not enough memory for a problem of this size")
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        _say(f"graphlearn: internal error, please report it: {type(error).__name__}: {error}")
        return FAILED
    return BAD_INPUT


def _demo(_: Namespace) -> int:
    case, m = gl.grid.load_case("case30"), 6
    A, B = gl.grid.power_flow_data(case, m, rng=0)
    result = gl.recover(A, B, labels=case.bus_ids)
    found = {frozenset(edge[:2]) for edge in result.edges}
    lines = {frozenset(result.labels[end] for end in line) for line in case.graph.edges}
    _print(
        f"The IEEE 30-bus grid has {len(lines)} lines. Solving I = V Y outright would take "
        f"{case.n} snapshots.\n"
        f"From {m} simulated snapshots, {result.method} found {len(found & lines)} of the lines, "
        f"and {len(found - lines)} that do not exist.\n"
        f"Relative error of Y: {gl.model.relative_error(result.Y, case.Y):.0e}\n"
        f"The answer is {'trusted' if result.trusted else 'not trusted'}.\n\n"
        "The same through files, as with your own measurements:\n"
        "  graphlearn simulate case30 -m 20 --out data\n"
        "  graphlearn recover --voltages data/V.csv --currents data/I.csv --plot grid.png\n"
    )
    return _verdict(result.notes)


def _simulate(arguments: Namespace) -> int:
    case, folder = gl.grid.load_case(arguments.case), Path(arguments.out)
    m = integer(arguments.m, "-m", 1, min(MAX_ROWS - 1, MAX_VALUES // (4 * case.n)))
    if arguments.model != "metered" and m > (steps := len(gl.grid.load_profile())):
        raise ValueError(f"-m exceeds the load profile's {steps:,} steps; use --model metered")
    rng = generator(integer(arguments.seed, "--seed", 0))
    noise = number(arguments.noise, "--noise", 0)
    noise_B = number(arguments.noise_B, "--noise-B", 0)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, and --out needs a folder")
    model = {"excited": "power_flow_data", "metered": "metered_data", "dc": "dc_data"}
    A, B = getattr(gl.grid, model[arguments.model])(case, m, rng=rng)
    A, B = gl.model.add_noise(A, noise, rng=rng), gl.model.add_noise(B, noise_B, rng=rng)
    folder.mkdir(parents=True, exist_ok=True)
    V, I = folder / "V.csv", folder / "I.csv"
    gl.files.write_measurements(A, B, voltages=V, currents=I, labels=case.bus_ids)
    base = f"in per unit on a base of {case.base_mva:g} MVA"
    _say(f"Wrote {V} and {I}: {m:,} x {case.n:,} values of {case.name}, {base}.")
    return TRUSTED


def _recover(arguments: Namespace) -> int:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    inputs = [path for name in INPUTS for path in given.get(name, ())]
    inputs += [arguments.candidates] if arguments.candidates else []
    # Refuse a bad place to write before the work is done, not after.
    outputs = [] if arguments.out in (None, "-") else [arguments.out]
    if outputs:
        check_target(arguments.out, FORMATS, inputs)
    if arguments.plot is not None:
        check_target(arguments.plot, PICTURES, inputs + outputs)
    names = inspect.signature(gl.files.read_measurements).parameters.keys() - {"files"}, METHOD
    reading, options = ({k: given[k] for k in own if k in given} for own in names)
    data = gl.files.read_measurements(*arguments.files, **reading)
    if (lines := arguments.candidates) is not None:
        options["candidates"] = read_candidates(lines, data.labels, encoding=arguments.encoding)
    if data.unit and arguments.unit not in (None, data.unit):
        raise ValueError(f"the files give Y in {data.unit}, and --unit does not convert")
    result = _solve(data, arguments.method.replace("-", "_"), options)
    table = gl.files.branch_table(result, unit=arguments.unit or data.unit, dc=arguments.dc)
    if arguments.plot is not None:
        _plot(result, not table.notes, arguments.plot, inputs)
    if outputs:
        table.save(arguments.out, keep=inputs)
    else:
        _print(table.to_csv())
    for remark in (*data.remarks, *result.remarks, *_events(data, result), *table.remarks):
        _say(remark)
    found = f"{count(len(result.edges), 'line')} among {count(len(data.labels), 'bus')}"
    verdict = "NOT TRUSTED" if table.notes else "Trusted"
    _say(f"{verdict}: {found}, from {count(len(data.A), 'snapshot')}, by {result.method}.")
    return _verdict(table.notes)


def _solve(data: "gl.files.Measurements", method: str, options: dict[str, Any]) -> "gl.Result":
    """Run the method that the data and the options call for."""
    if method == "auto" and (data.magnitudes or options.keys() & {"gains", "phases"}):
        method = "radial"
    if not data.magnitudes:
        return gl.recover(data.A, data.B, method, labels=data.labels, **options)
    for name in options.keys() - {"shunts"} if method == "radial" else ["method"]:
        flag = name.replace("_", "-")
        raise ValueError(f"magnitudes with P and Q have one method, which does not take --{flag}")
    return gl.recovery.from_magnitudes(data.A.real, data.A.imag, data.B, labels=data.labels)


def _events(data: "gl.files.Measurements", result: "gl.Result") -> Iterator[str]:
    """Bad rows and switchings, by their times, and whether the rows may be buses."""
    m, n = data.A.shape
    names = [f"time {t}" for t in data.times or []] or [f"snapshot {k + 1}" for k in range(m)]
    if result.bad_rows:
        yield f"Left out as outliers: {', '.join(names[row] for row in result.bad_rows)}."
    if m > 2 * n and not (result.trusted or data.magnitudes):
        for row in gl.recovery.find_changes(data.A, data.B):
            yield f"The network changes at {names[row]}. Recover each period by itself."
    down, across = (abs(data.A.sum(axis)).sum() for axis in (0, 1))  # a grid's currents cancel
    if not result.trusted and (m < n or down < across / 5):
        yield "If the files have a row per bus, say so with --transpose."


def _plot(result: "gl.Result", trusted: bool, path: str, inputs: list[str]) -> None:
    from matplotlib.figure import Figure  # not pyplot's, so no display is needed

    side = min(max(6.0, len(result.labels) ** 0.5), 24.0)
    figure = Figure(figsize=(side * 1.2, side), layout="constrained")
    title = "Recovered network" + ("" if trusted else " (not trusted)")
    gl.plots.network(result, figure.subplots(), labels=len(result.labels) <= 500, title=title)
    with replacing(path, PICTURES, inputs) as draft:
        figure.savefig(draft, dpi=150)


def _verdict(notes: list[str]) -> int:
    for note in notes:
        _say(f"- {note}")
    return NOT_TRUSTED if notes else TRUSTED


def _print(text: str) -> None:
    """Write to standard output. A reader that stops early, as ``head`` does, is no error."""
    if (error := _write(sys.stdout, text)) and not isinstance(error, BrokenPipeError):
        raise ValueError(f"standard output cannot be written: {error.strerror}")


def _say(text: str) -> None:
    _write(sys.stderr, f"{text}\n")


def _write(stream: Any, text: str) -> OSError | None:
    try:
        print(text, end="", file=stream or io.StringIO(), flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python tries again
        return error
    return None
