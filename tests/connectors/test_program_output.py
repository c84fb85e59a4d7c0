"""Numbers as programs print them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgzoo._errors import OracleError
from pgzoo.connectors._layout import Layout
from pgzoo.connectors._printout import read_outputs
from pgzoo.connectors._text import format_point, parse_number, printable

FUZZ = settings(max_examples=300, deadline=None, derandomize=True, database=None)


def read_value(output, line=None):
    return read_outputs(output, Layout(None), line)[0]


@pytest.mark.parametrize(
    ("output", "value"),
    [
        (b"3.25\n", 3.25),
        (b"  3.25  -1 7 converged\r\n", 3.25),
        (b"\xef\xbb\xbf\n\n1e-3", 1e-3),
        (b"0.1000D+04", 1000),
        (b"0.1000-100", 1e-101),
        (b"0.1000+101", 1e100),
        (b"-.50", -0.5),
        (b"3.", 3),
        (b"3,20", 3.2),
        (b"0,1000E+02", 10),
        (b"0x1.8p+1", 3),
        (b"[1] 3.2", 3.2),
        (b"Infinity", math.inf),
        (b"-Inf", -math.inf),
        (b"1.#INF00", math.inf),
        (b"1e999", math.inf),
        (b"Solver 2.1\n10 iterations\n4.5 0.1\ndone\n", 4.5),
        (b"Iterating\nInf\n", math.inf),
        (b"Loading\n[1] .5\n", 0.5),
        (b"caf\xe9\n4.5 *****\n", 4.5),
    ],
)
def test_value(output, value):
    assert read_value(output) == value


@pytest.mark.parametrize("output", [b"NaN", b"-nan", b"-1.#IND", b"1.#QNAN0", b"-nan(ind)"])
def test_nan_is_a_value(output):
    assert math.isnan(read_value(output))


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (b" \n", "no value"),
        (b"*****", "Fortran format"),
        (b"f = 3.2", "does not start with a number"),
        (b"3.2kg", "3.2kg"),
        (b"3.2,1.5", "3.2,1.5"),
        (b"1,234.5", "1,234.5"),
        (b"1_000", "1_000"),
        (b"555-1234", "555-1234"),
        ("\u0663".encode(), "number"),
        (b"1 0.5\n2 0.25\n", "line=0"),
        (b"1 iteration\nfailed\n", "'failed'"),
    ],
)
def test_no_number_is_made_up(output, cause):
    with pytest.raises(OracleError, match=cause):
        read_value(output)


def test_line_picks_among_non_blank_lines():
    assert [read_value(b"\n1\n\n2\n3\n\n", line) for line in (0, 1, -1)] == [1, 2, 3]
    with pytest.raises(OracleError, match="no line 3"):
        read_value(b"1\n2\n3\n", 3)


def test_control_characters_do_not_reach_the_terminal():
    assert printable(b"\x1b[31mbad\x1b[0m\r\n\x1b]0;title\x07x") == "bad\n ]0;title x"


@FUZZ
@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=5))
def test_points_lose_no_bit(numbers):
    assert [parse_number(w) for w in format_point(np.array(numbers)).decode().split()] == numbers


@FUZZ
@given(
    st.binary() | st.text("0123456789+-.,eEdDxp#*infa[] \n\x1c\x85").map(str.encode),
    st.none() | st.integers(-2, 2),
)
def test_any_output_gives_a_float_or_our_error(output, line):
    try:
        assert isinstance(read_value(output, line), float)
    except OracleError as error:
        assert str(error).startswith("printed")
