"""The interpreter of case files: MATLAB's meaning, or a refusal with the line's number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphlearn_lite.grid import CaseError
from graphlearn_lite.grid._matlab import tokens
from graphlearn_lite.grid._matlab.statements import interpret

M = "m = [1 2 3; 4 5 6];\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = [1 -2]", [[1, -2]]),
        ("x = [1 - 2]", [[-1]]),
        ("x = [1-2, 1- 2 +3]", [[-1, -1, 3]]),
        ("x = [1 2 - 3 4]", [[1, -1, 4]]),
        ("x = [1 2 * 3]", [[1, 6]]),
        ("x = [(1 -2) (3)]", [[-1, 3]]),
        ("x = [50/5    -50/5\t12/sqrt(9)]", [[10, -10, 4]]),
        ("x = [1., .5 1e1 1D-1 +2.E+0,]", [[1, 0.5, 10, 0.1, 2]]),
        ("x = [1 2 % three\n\n 3 4;;\n]", [[1, 2], [3, 4]]),
        ("x = [1 2 ... ] not code\n 3...\n -4]", [[1, 2, 3, -4]]),
        ("x = [Inf -Inf]", [[np.inf, -np.inf]]),
        ("x = [-2^2, 2^-1, 2^3^2, -2*-3, 8/2/2, 1-2-3]", [[-4, 0.5, 64, 6, 2, -4]]),
        ("x = 1./[2 4] + 2.^[1 2]", [[2.5, 4.25]]),
        ("x = [1:3, 6:-2:1, 3:1, 1+1:3]", [[1, 2, 3, 6, 4, 2, 2, 3]]),
        ("x = size(0:0.1:0.3)", [[1, 4]]),
        ("x = [1 < 2, 1 ~= 1, ~0, 1 | 0 & 0, true + true]", [[1, 0, 1, 1, 2]]),
        ("x = [zeros(1, 2); ones(1, 2)]'", [[0, 1], [0, 1]]),
        (M + "x = m * m'", [[14, 32], [32, 77]]),
        (M + "x = [m(2) m(end) m(end, 1) m(1, end) m(m(1, 2), end - 1)]", [[4, 6, 4, 3, 5]]),
        (M + "a = 7; x = [a (1)]", [[7, 1]]),
        (M + "x = m(:, [3 1])", [[3, 1], [6, 4]]),
        (M + "x = m(:)'", [[1, 4, 2, 5, 3, 6]]),
        (M + "x = m(m(:, 1) > 1, :)", [[4, 5, 6]]),
        (M + "x = find(m > 4)", [[4], [6]]),
        (M + "x = m; x(:, 2:3) = x(:, 2:3) / 2; m(1) = 9", [[1, 1, 1.5], [4, 2.5, 3]]),
        (M + "x = m; x(x > 4) = 0", [[1, 2, 3], [4, 0, 0]]),
        (M + "x = m; x(:, 1) = [7 8]", [[7, 2, 3], [8, 5, 6]]),
        (M + "x = m; x(end + 1, 2) = 7", [[1, 2, 3], [4, 5, 6], [0, 7, 0]]),
        (M + "x = m; x(1, :) = []; x(:, 2) = []", [[4, 6]]),
        ("[~, ~, a] = idx_brch; define_constants; x = [a ANGMIN PF APF]", [[3, 12, 14, 21]]),
        ("x = 1;\n%{\nx = 2;\n  %{\n  %}\nx = 3;\n%}\n", [[1]]),
        ("x = 1; %{\nx = 2;\n%}", [[2]]),
        ("x = 1; # x = 2", [[1]]),
        ("n = {'a%b', 'it''s ]'; \"c\" 'd'}; x = 1", [[1]]),
        ("x = 1; if 0, x(end) = f(2); for k = 1:2, end, elseif 1, x = 3; else, x = 4; end", [[3]]),
        ("if [1 0]\n x = 1\nelse\n if 1\n x = 2\n end\nend", [[2]]),
        ("if 1, x = 1; elseif f(), x = 2; else, x = 3; end", [[1]]),
        ("x = 1; if 0, x = 2; elseif 0, x = 3; end, if 1, else, x = 4; end", [[1]]),
        ("x = 1; if x, return; end\nx = 2", [[1]]),
        ("function s = f()\ns = struct(); s.a.b = 2; x = s.a.b;\nend\n", [[2]]),
    ],
)
def test_meaning(text, expected):
    assert interpret(text)[1]["x"].tolist() == expected


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("disp(m)", "begins with disp"),
        ("x = eval('1')", "eval is neither"),
        ("!ls", "did not expect '!'"),
        ("for k = 1:2, m(k) = 0; end", "begins with for"),
        ("function y = sqrt(x)", "begins with function"),
        ("mpc = loadcase('case9')", "loadcase"),
        ("m *= 2", "begins with m"),
        ("x = 2i", "did not expect 'i'"),
        ("x = [1.2.3]", "did not expect"),
        ("x = [1 2; 3]", "this row has 1 entries"),
        ("x = [1,,2]", "did not expect ','"),
        ("x = [1 2", "never closed"),
        ("x = 'abc", "did not expect"),
        ("%{", "never closed"),
        ("x = (1]", "closes nothing"),
        ("x = sqrt(-1)", "not a real number"),
        ("x = m / m", "on a matrix"),
        ("x = m ^ 2", "on a matrix"),
        ("x = m * m", "cannot multiply"),
        ("x = m + m'", "do not agree"),
        ("x = 2^-1^2", "brackets"),
        ("x = 'a' + 1", "text"),
        ("x = m(0)", "subscript"),
        ("x = m(3, 1)", "subscript"),
        ("x = m(1.5)", "subscript"),
        ("m(:, 1) = [1 2 3]", "cannot put"),
        ("m(:, :) = m'", "cannot put"),
        ("m(1, 1) = []", "whole rows"),
        ("m.bus = 1", "structure"),
        ("s.a = 1; s = 2", "structure"),
        ("[a, b] = size(m)", "did not expect"),
        ("if 1, x = 1;", "no end"),
        ("else", "did not expect 'else'"),
        # Nothing below may take noticeable time or memory.
        ("x = 1:1e12", "limit"),
        ("x = 0:1e-308:1e308", "limit"),
        ("x = 1:Inf", "finite"),
        ("x = zeros(1e9)", "limit"),
        ("x = (1:1e5)' + (1:1e5)", "limit"),
        ("x = (1:1e5)' * (1:1e5)", "limit"),
        ("x = m(ones(1, 1e5), ones(1, 1e5))", "limit"),
        ("m(1e6, 1e6) = 1", "limit"),
        pytest.param("m = [m m];" * 100, "limit", id="doubling"),
        pytest.param("x = " + "(" * 10_000, "nest", id="brackets"),
        pytest.param("if 1, " * 10_000, "no end", id="conditions"),
    ],
)
def test_refusal_names_the_line(statement, message):
    with pytest.raises(CaseError, match=f"^line 7: .*{message}"):
        interpret("% one\n%{\nthree\n%}\nm = [1 2 ...\n 3; 4 5 6];\n" + statement)


def test_a_long_chain_of_signs_needs_no_deep_stack():
    assert interpret("x = " + "-" * 5001 + "1")[1]["x"] == -1


def test_the_number_of_words_is_limited(monkeypatch):
    monkeypatch.setattr(tokens, "MAX_TOKENS", 100)
    with pytest.raises(CaseError, match="over 100 words"):
        interpret("x = 1" + "+1" * 100)


def _combined(parts):
    (left, a), operator, (right, b), gap = parts
    value = {"+": a + b, "-": a - b, "*": a * b}[operator]
    return f"({left}{gap}{operator}{gap}{right})", value


ARITHMETIC = st.recursive(
    st.floats(-100, 100).map(lambda x: (repr(x), x)),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner, st.sampled_from(["", " "])).map(
        _combined
    ),
    max_leaves=6,
)


@given(
    st.lists(st.tuples(ARITHMETIC, ARITHMETIC), min_size=1, max_size=4),
    st.sampled_from([" ", "\t", ",", " , ", " ...\n"]),
    st.sampled_from([";", "\n", "; % ]'\n", ",\n"]),
)
@settings(max_examples=100)
def test_a_table_of_arithmetic_equals_pythons(rows, gap, end):
    text = end.join(gap.join(entry for entry, _ in row) for row in rows)
    expected = [[value for _, value in row] for row in rows]
    assert interpret(f"x = [{text}]")[1]["x"].tolist() == expected


ATOMS = ["m", "m'", "[]", "0", "1", "2", "-1", "0.5", "1e9", "Inf", "NaN", "true", "'a'", "end"]
ATOMS += [":", "(m > 2)", "zeros(0, 3)", "(1:2)"]
FORMS = [f"{{}} {sign} {{}}" for sign in ("+", "*", "/", "^", ".*", ":", "==", "&", "||")]
FORMS += ["[{} {}]", "[{}; {}]", "m({}, {})", "m({})", "-({})'", "~{}", "{{{}, {}}}"]
FORMS += ["size({}, {})", "find({})", "ones({}, {})", "log({})"]
EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=4,
)
STATEMENTS = ["m = {}", "m({}) = {}", "m({}, {}) = {}", "m({}, :) = {}", "if {}, m = {}; end"]


@given(st.lists(st.builds(str.format, st.sampled_from(STATEMENTS), *[EXPRESSIONS] * 3), max_size=2))
@settings(max_examples=400)
def test_any_statement_gives_a_matrix_or_our_error(statements):
    try:
        value = interpret(M + "\n".join(statements))[1]["m"]
    except CaseError as error:
        assert str(error).startswith("line ")
    else:
        assert isinstance(value, str) or (value.ndim == 2 and value.dtype in (float, bool))
