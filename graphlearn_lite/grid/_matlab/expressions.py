"""Read an expression and compute its value, by recursive descent in MATLAB's precedence."""

import numpy as np

from ..._checks import Array
from .tokens import Token, tokenize
from .values import CONSTANTS, FUNCTIONS, Calculator, Refusal, Subscripts, Value, numeric, scalar

_LEVELS = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {name: level for level, names in enumerate(_LEVELS) for name in names.split()}
_EXPONENTS = str.maketrans("dD,", "ee ")  # MATLAB also writes 1e3 as 1d3


class ExpressionReader:
    """A cursor in a file's tokens, and the variables so far, under names such as "mpc.bus"."""

    def __init__(self, text: str) -> None:
        self.tokens = list(tokenize(text))
        self.position = 0
        self.line = 1  # of the last token taken
        self.variables: dict[str, Value] = {}
        self.structs: set[str] = set()  # the names that have fields
        self.calculator = Calculator()
        self.ends: list[int] = []  # what "end" means in each subscript that is being read

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        token, self.line = self.token, self.token.line
        self.position = min(self.position + 1, len(self.tokens) - 1)
        return token

    def accept(self, kind: str) -> bool:
        return self.token.kind == kind and bool(self.take())

    def expect(self, *kinds: str) -> Token:
        token = self.take()
        if token.kind not in kinds:
            words = {"": "the end of the file", "\n": "the end of the line"}
            raise Refusal(f"did not expect {words.get(token.text, repr(token.text[:40]))}")
        return token

    def skip(self, *ends: str) -> None:
        """Pass over words, and all that is in brackets, up to one of the ``ends``."""
        depth = 0
        while self.token.kind != "eof" and (depth or self.token.text not in ends):
            kind = self.take().kind
            depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))

    def expression(self, lowest: int = 0) -> Value:
        """Read operands joined by operators that bind at least as tightly as ``lowest``."""
        value = self._signed(power=True)
        while (level := _PRECEDENCE.get(self.token.kind, -1)) >= lowest:
            operator = self.take().kind
            right = self.expression(level + 1)
            if operator != ":":
                value = self.calculator.binary(operator, value, right)
            elif self.accept(":"):
                last = scalar(self.expression(level + 1))
                value = self.calculator.range(scalar(value), scalar(right), last)
            else:
                value = self.calculator.range(scalar(value), 1, scalar(right))
        return value

    def subscripts(self, matrix: Array) -> Subscripts:
        """Read ``i, j)``, in which ``end`` is the matrix's last row or column."""
        found: Subscripts = []
        while not found or self.expect(",", ")").kind == ",":
            start = self.position
            self.skip(",", ")")  # to see whether this subscript is the only one
            alone, self.position = not found and self.token.kind == ")", start
            self.ends.append(matrix.size if alone else matrix.shape[len(found) > 0])
            found.append(None if self.accept(":") else numeric(self.expression()))
            self.ends.pop()
        return found

    def _signed(self, power: bool) -> Value:
        """Read signs and an operand. Powers bind more tightly than signs: -2^2 is -4."""
        signs = []
        while self.token.kind in ("+", "-", "~"):
            signs.append(self.take().kind)
        value = self._operand()
        while power and self.token.kind in ("^", ".^", "'", ".'"):
            operator = self.take().kind
            if "'" in operator:
                value = numeric(value).T
                continue
            ambiguous = self.token.kind in ("+", "-", "~")
            value = self.calculator.binary(operator, value, self._signed(power=False))
            if ambiguous and self.token.kind in ("^", ".^"):
                raise Refusal("put brackets in a chain of powers with a signed exponent")
        for sign in reversed(signs):
            value = self.calculator.binary("==" if sign == "~" else sign, np.zeros((1, 1)), value)
        return value

    def _operand(self) -> Value:
        token = self.expect("number", "text", "name", "(", "[", "{")
        if token.kind == "number":
            return self._numbers(token)
        if token.kind == "text":
            return token.text[1:-1]
        if token.kind == "name":
            return self._named(token.text)
        if token.kind == "[":
            return self._matrix()
        if token.kind == "{":
            self.skip("}")  # cell arrays hold names and fuels, which are not kept
            return self.take().text
        value = self.expression()
        self.expect(")")
        return value

    def _numbers(self, token: Token) -> Array:
        words = token.text.translate(_EXPONENTS).split()
        self.calculator.charge(len(words))
        return np.array([[float(word) for word in words]])

    def _named(self, name: str) -> Value:
        if name == "end" and self.ends:
            return np.array([[float(self.ends[-1])]])
        if name in self.variables:
            if not self.accept("("):
                return self.variables[name]
            matrix = numeric(self.variables[name])
            return self.calculator.read(matrix, self.subscripts(matrix))
        if name in CONSTANTS:
            return np.array([[CONSTANTS[name]]])
        if name not in FUNCTIONS:
            raise Refusal(f"{name} is neither a matrix defined above nor a function that is read")
        self.expect("(")
        arguments = [self.expression()]
        while self.expect(",", ")").kind == ",":
            arguments.append(self.expression())
        return self.calculator.call(name, arguments)

    def _matrix(self) -> Array:
        rows: list[Array] = []
        while not self.accept("]"):
            if self.accept(";"):
                continue
            row = self._numbers(self.take()) if self.token.kind == "row" else self._row()
            if row.size and rows and row.shape[1] != rows[0].shape[1]:
                raise Refusal(f"this row has {row.shape[1]} entries, the first {rows[0].shape[1]}")
            if row.size:
                rows.append(row)
        return self.calculator.join(list(rows), axis=0)

    def _row(self) -> Array:
        parts = []
        while self.token.kind not in (";", "]"):
            parts.append(self.expression())
            if self.token.kind not in (";", "]"):
                self.expect(",")
        return self.calculator.join(parts, axis=1)
