"""Carry out a case file's statements: assignments, MATPOWER's column names, and ``if``."""

import numpy as np

from .._tables import CaseError
from .expressions import ExpressionReader
from .values import Refusal, Value, numeric

# What MATPOWER's idx_ functions return: the names in the order of their outputs, and their values.
_BUS = "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN"
_BUS += " LAM_P LAM_Q MU_VMAX MU_VMIN"
_BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT"
_BRANCH += " MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX"
_GEN = "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
_GEN += " PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"
COLUMN_NAMES = {
    "idx_bus": (_BUS, [1, 2, 3, 4, *range(1, 18)]),
    "idx_brch": (_BRANCH, [*range(1, 12), *range(14, 20), 12, 13, 20, 21]),
    "idx_gen": (_GEN, [*range(1, 11), *range(22, 26), *range(11, 22)]),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
TABLES = ("baseMVA", "bus", "gen", "branch")
_OPENS_BLOCK = {"if", "for", "parfor", "while", "switch", "try"}
_CLOSES_BLOCK = {"end", *(f"end{word}" for word in _OPENS_BLOCK)}
_ENDS_BLOCK = {"end", "endif", "endfunction", "else", "elseif"}


def interpret(text: str) -> tuple[list[str], dict[str, Value]]:
    """Return the names of a file's outputs, and all its variables.

    >>> outputs, variables = interpret("function c = tiny\\n c.x = [1 -2, 1 - 2]; c.x(end) = 2^3;")
    >>> outputs, variables["c.x"].tolist()
    (['c'], [[1.0, -2.0, 8.0]])
    """
    reader = _StatementReader(text)
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return reader.file(), reader.variables
    except Refusal as refusal:
        raise CaseError(f"line {reader.line}: {refusal}") from None
    except FloatingPointError:
        raise CaseError(f"line {reader.line}: the result is not a real number") from None


class _StatementReader(ExpressionReader):
    def file(self) -> list[str]:
        """Read a function, or a script that fills ``mpc``."""
        outputs = self._heading() if self._next_statement() == "function" else ["mpc"]
        unended: list[int] = []  # the line of each if
        while (word := self._next_statement()) != "return":
            if word == "if":
                unended.append(self.token.line)
                self._enter_branch()
            elif word and word not in _ENDS_BLOCK:
                self._statement_or_skip()
            elif not unended:
                if word in ("end", "endfunction"):
                    self.take()
                    self._next_statement()
                self.expect("eof")
                break
            elif self.take().text in ("else", "elseif"):  # an earlier branch was taken
                self._skip_block()
            elif word in ("end", "endif"):
                unended.pop()
            else:
                raise CaseError(f"line {unended[-1]}: this if has no end")
        return outputs

    def _heading(self) -> list[str]:
        self.take()
        outputs = self._names() if self.accept("[") else [self.expect("name").text]
        self.expect("=")
        self.skip(*";,\n")  # MATLAB goes by the file's name, whatever stands here
        return outputs

    def _next_statement(self) -> str:
        while self.token.kind in (";", ","):
            self.take()
        return self.token.text

    def _enter_branch(self) -> None:
        """Go to the statements of the first branch that holds, or else to the end of the if."""
        while self.take().text != "else" and not self._condition():
            self._skip_block()
            if self.token.text not in ("else", "elseif"):
                return

    def _condition(self) -> bool:
        value = numeric(self.expression())
        self.calculator.charge(value.size)
        if np.isnan(value).any():
            raise Refusal("the condition is NaN")
        return bool(value.size and value.all())

    def _skip_block(self) -> None:
        blocks = 0
        while True:
            self.skip(*_OPENS_BLOCK, *_ENDS_BLOCK, *_CLOSES_BLOCK)
            if not (word := self.token.text) or (not blocks and word in _ENDS_BLOCK):
                return
            blocks += (word in _OPENS_BLOCK) - (word in _CLOSES_BLOCK)
            self.take()

    def _statement_or_skip(self) -> None:
        """A field that Y does not need may hold anything. If it is not understood, it is text."""
        start, (owner, *fields) = self.position, self.token.text.split(".")
        try:
            self._statement()
            self.expect(";", ",", "eof")
        except (Refusal, FloatingPointError):
            if self.tokens[start].kind != "name" or not fields or fields[0] in TABLES:
                raise
            self.position, self.ends = start, []
            self.variables[self.token.text] = self.variables[f"{owner}.{fields[0]}"] = "unread"
            self.skip(*";,\n")

    def _statement(self) -> None:
        name = self.expect("name", "[").text
        if name == "[":
            self._column_names()
        elif name == "define_constants":
            for names, columns in COLUMN_NAMES.values():
                self._define(names.split(), columns)
        elif name in self.variables and self.accept("("):
            self._change(name)
        elif not self.accept("="):
            raise Refusal(f"cannot interpret the statement that begins with {name}")
        elif self.token.text == "struct" and not (name in self.structs or name in self.variables):
            self._bare_call()
        else:
            self._assign(name, self.expression())

    def _assign(self, name: str, value: Value) -> None:
        parents = {name[:place] for place, letter in enumerate(name) if letter == "."}
        if name in self.structs or any(parent in self.variables for parent in parents):
            raise Refusal(f"cannot interpret {name} as both a structure and a value")
        self.structs |= parents
        self.variables[name] = value

    def _change(self, name: str) -> None:
        matrix = numeric(self.variables[name])
        subscripts = self.subscripts(matrix)
        self.expect("=")
        start = self.position
        value = numeric(self.expression())
        if self.position == start + 2 and self.tokens[start].kind == "[":  # the literal []
            self.variables[name] = self.calculator.delete(matrix, subscripts)
        else:
            self.variables[name] = self.calculator.write(matrix, subscripts, value)

    def _column_names(self) -> None:
        names = self._names()
        self.expect("=")
        function = self._bare_call()
        if function not in COLUMN_NAMES or len(names) > len(COLUMN_NAMES[function][1]):
            raise Refusal(f"cannot interpret {len(names)} outputs of {function}")
        self._define(names, COLUMN_NAMES[function][1])

    def _define(self, names: list[str], columns: list[int]) -> None:
        self.calculator.charge(1000)  # far more work than its few words suggest
        for name, column in zip(names, columns, strict=False):
            self._assign(name, np.array([[float(column)]]))

    def _names(self) -> list[str]:
        names = [self.expect("name", "~").text]
        while self.expect(",", "]").kind == ",":
            names.append(self.expect("name", "~").text)
        return names

    def _bare_call(self) -> str:
        """The name of a function that is called without arguments."""
        name = self.expect("name").text
        if self.accept("("):
            self.expect(")")
        return name
