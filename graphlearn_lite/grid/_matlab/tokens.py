"""Cut MATLAB text into tokens, with comments and continuations gone and separators explicit."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .._tables import CaseError

MAX_DEPTH = 32
MAX_TOKENS = 2_000_000

# Every repetition is possessive, so matching takes time in proportion to the text.
_NUMBER = r"(?:\d++(?:\.(?![*/^']|\.\.)\d*+)?+|\.\d++)(?:[eEdD][-+]?+\d++)?+"
_TOKEN = re.compile(
    rf"""(?P<block>^[ \t]*+[%\#]\{{[ \t]*+$)
    |(?P<space>[ \t\f]++|\.\.\.[^\n]*+\n?)
    |(?P<comment>[%\#][^\n]*+)
    |(?P<number>{_NUMBER})
    |(?P<name>[A-Za-z]\w{{0,62}}+(?:\.[A-Za-z]\w{{0,62}}+){{0,8}}+)
    |(?P<text>'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+")
    |\.[*/^']|[<>=~]=|&&|\|\||[\s\S]""",
    re.VERBOSE | re.ASCII | re.MULTILINE,
)
_PLAIN_ROW = re.compile(
    rf"[-+]?+{_NUMBER}(?:(?:[ \t]*+,[ \t]*+|[ \t]++)[-+]?+{_NUMBER}){{1,200}}+(?=[ \t]*+[;\n%\]])",
    re.ASCII,
)
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_STARTS_ELEMENT = re.compile(r"""[\w(\[{'"]|\.\d|[-+](?![ \t])|~(?!=)""")
_ENDS_VALUE = {"number", "name", "text", ")", "]", "}", "'", ".'"}
_CLOSES = {")": "(", "]": "[", "}": "{"}


class Token(NamedTuple):
    """A word. Its kind is "number", "name", "text", "row", "eof", or else the symbol itself."""

    kind: str
    text: str
    line: int


def tokenize(text: str) -> Iterator[Token]:
    """Yield the tokens of a file. The end of a line is ";", and a gap between elements is ",".

    A table's row of plain numbers is a single token, which is what makes large files quick.

    >>> [token.text for token in tokenize("[a -b, a - b] % two elements, then one")]
    ['[', 'a', ',', '-', 'b', ',', 'a', '-', 'b', ']', '']
    """
    brackets: list[Token] = []
    position, line, previous, spaced = 0, 1, ";", False
    for _ in range(MAX_TOKENS):
        if position == len(text):
            if brackets:
                kind, _, line = brackets[-1]
                raise CaseError(f"line {line}: this {kind} is never closed")
            yield Token("eof", "", line)
            return
        inside = brackets[-1].kind if brackets else ""
        after_value = previous in _ENDS_VALUE
        between = inside in ("[", "{") and after_value and spaced
        if between and _STARTS_ELEMENT.match(text, position):
            kind, end = ",", position
        elif inside == "[" and previous in ("[", ";") and (row := _PLAIN_ROW.match(text, position)):
            kind, end = "row", row.end()
        elif after_value and text[position] == "'":  # a transpose, which opens no text
            kind, end = "'", position + 1
        else:
            match = next(_TOKEN.finditer(text, position))  # any other character is a symbol
            kind, end = match.lastgroup or match[0], match.end()
        if kind == "block":
            kind, end = "comment", _end_of_block_comment(text, position, line)

        word, position = text[position:end], end
        spaced = kind in ("space", "comment")
        if not spaced:
            token = Token(";" if kind == "\n" else kind, word or kind, line)
            _track(brackets, token)
            previous = token.kind
            yield token
        line += word.count("\n")
    raise CaseError(f"line {line}: the file has over {MAX_TOKENS:,} words, which is the limit")


def _end_of_block_comment(text: str, position: int, line: int) -> int:
    depth = 0
    for mark in _BLOCK_MARK.finditer(text, position):
        depth += 1 if mark[1] == "{" else -1
        if depth == 0:
            return mark.end()
    raise CaseError(f"line {line}: this block comment is never closed")


def _track(brackets: list[Token], token: Token) -> None:
    if token.kind in _CLOSES.values():
        brackets.append(token)
        if len(brackets) > MAX_DEPTH:
            raise CaseError(f"line {token.line}: brackets nest over {MAX_DEPTH} deep, the limit")
    elif token.kind in _CLOSES and (not brackets or brackets.pop().kind != _CLOSES[token.kind]):
        raise CaseError(f"line {token.line}: this {token.kind} closes nothing")
