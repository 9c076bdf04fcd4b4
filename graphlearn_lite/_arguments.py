"""What the ``graphlearn`` command accepts. Values are checked by the functions that use them."""

import argparse
from typing import Any

from . import __version__

METHOD = ["noise", "noise_B", "gamma", "signs", "symmetric", "K", "tolerance", "s", "solver"]
METHOD += ["shunts", "phases", "gains"]


def parser() -> argparse.ArgumentParser:
    """The parser of all three commands."""
    purpose = "Recover a network from measurements of its voltages and currents."
    statuses = "Exit status: 0 trusted, 3 an answer that is not trusted, 2 bad input."
    main = argparse.ArgumentParser("graphlearn", description=purpose, epilog=statuses)
    main.add_argument("--version", action="version", version=f"graphlearn {__version__}")
    commands = main.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, epilog=epilog)

    command("demo", "recover the IEEE 30-bus grid from a few simulated snapshots")
    _simulate(command("simulate", "write V.csv and I.csv for a power grid"))
    _recover(command("recover", "turn files of measurements into a branch table", statuses))
    return main


def _simulate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("case", metavar="CASE", help="a bundled name such as case30, or a MATPOWER .m or .mat file")
    add("-m", type=int, default=20, help="the number of snapshots (default: 20)")
    add("--out", metavar="DIR", required=True, help="the folder, which is made if need be")
    add("--seed", type=int, default=0, help="the same seed gives the same files (default: 0)")
    models = "excited: perturbed power flows, as in the paper (default); metered: true power flows"
    models += " under varying loads; dc: angles and real power injections"
    add("--model", choices=("excited", "metered", "dc"), default="excited", help=models)
    add("--noise", type=float, default=0.0, help="standard deviation of the errors in I")
    add("--noise-B", "--noise-b", type=float, default=0.0, help="the same for V")


def _recover(command: argparse.ArgumentParser) -> None:
    formats = "CSV, TSV, .xlsx, .npz or .mat; FILE:NAME picks a sheet or an array."
    add = command.add_argument_group("input", formats).add_argument
    add("files", metavar="FILE", nargs="*", help="files whose names or columns give the quantities")
    many: dict[str, Any] = {"metavar": "FILE", "nargs": "+", "action": "extend"}
    add("--voltages", help="voltages, or the DC model's angles", **many)
    add("--currents", help="currents, or its power injections", **many)
    add("--powers", help="real and reactive powers, in place of currents", **many)
    add("--candidates", metavar="FILE", help="a table from,to of all lines that may exist")

    add = command.add_argument_group("output", "By default, CSV on standard output.").add_argument
    add("--out", metavar="FILE", help="write the table here instead: .csv, .tsv, .xlsx or .html")
    add("--plot", metavar="FILE", help="draw the network: .png, .svg or .pdf")
    add("--unit", help="the unit of current / voltage, such as pu or S; converts nothing")

    add = command.add_argument_group("what the files may leave open").add_argument
    add("--angle-unit", choices=("deg", "rad"), help="for angles that state no unit")
    add("--decimal", metavar="{point,comma}", help="the decimal mark, if 1.234 leaves it open")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/2024")
    add("--encoding", help="the code page of text that is not Unicode, such as cp1250")
    add("--time-column", metavar="NAME", help="the column of times")
    add("--ignore", metavar="NAME", action="append", default=[], help="not a bus; may be repeated")
    add("--by-position", action="store_true", help="pair the rows in order, whatever their times")
    add("--transpose", action="store_true", help="a row per bus, and a column per snapshot")
    add("--loads-positive", action="store_true", help="what is drawn counts as positive")
    add("--dc", action="store_true", help="real values are a direct-current grid's, not magnitudes")

    add = command.add_argument_group("method", "Each takes only its own options.").add_argument
    methods = "auto (default), peeling, greedy, errors_in_variables, radial, least_squares,"
    methods += " columnwise, basis_pursuit, three_stage or heuristic"
    add("--method", default="auto", help=methods)
    add("--noise", type=float, help="standard deviation of one current (default: estimated)")
    add("--noise-B", "--noise-b", type=float, help="the same for one voltage")
    add("--no-shunts", dest="shunts", action="store_const", const=False, help="rows of Y sum to 0")
    add("--gains", metavar="SPREAD", type=float, help="radial: the spread of the meters' gains")
    add("--phases", type=int, choices=(1, 3), help="radial: 3 for three phases at every bus")
    add("--gamma", type=float, help="the residual that l1 allows in a column")
    add("--signs", action="store_const", const=True, help="impose an admittance matrix's signs")
    add("--symmetric", action=argparse.BooleanOptionalAction, help="for basis_pursuit")
    add("-K", "--K", type=int, help="three_stage: how many columns may be dense")
    add("--tolerance", type=float, help="three_stage: how far mirror entries may differ")
    add("-s", "--s", type=_block, help="heuristic: columns fixed in a round, or 'halving'")
    add("--solver", choices=("fast", "cvxpy"), help="the l1 solver")


def _block(value: str) -> int | str:
    return int(value) if value.isdecimal() else value
