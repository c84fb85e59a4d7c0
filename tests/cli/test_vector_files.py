"""Start and bounds files, as people really save them."""

import contextlib
import io
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgzoo.cli._sheets import source
from pgzoo.cli._sheets.grid import BadFile
from pgzoo.cli._variables.files import read_variables

INF = np.inf
X = [1.5, -2.25, 300]
BOX = [[-1.5, -INF, 0], [2, 0.25, INF]]
SHEET = "name,start,lower,upper,note\n2nd,1.5,-1.5,2,a b\nk;1,-2.25,,0.25,\nm,300,0,,fixed 3\n"


def read_vector(path, decimal=None):
    return read_variables(path, decimal=decimal).start.values


def read_bounds(path, x0, decimal=None):
    return read_variables(",".join(map(str, x0)), path, decimal=decimal).bounds


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("vectors") / "file.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.mark.parametrize(
    "content",
    [
        "1.5 -2.25  300",
        "1.5\n-2.25\n3e2\n",
        "1.5, -2.25, 300,\r\n",
        "1.5\t-2.25\t0.3D+03",
        "x0,x1,x2\n1.5,-2.25,300\n",
        "Start point for run 3\n\nx\r1.5\r\r\u22122.25\r300\xa0\r",
        "# saved by numpy\n1.5 # metres\n-2.25\n300\n",
        "a;b;c\r\n;;\r\n1,5;-2,25;300\r\n;;\r\n",
        "sep=;\n1,5;-2,25;300",
        "1,5\n-2,25\n300\n",
        "1,5 -2,25 300,0",
        '"1,5","-2,25","300"',
        "\ufeff1.5,-2.25,300",
        "Größe\r\n1.5\r\n-2.25\r\n300\r\n".encode("cp1252"),
        "1,5\t-2,25\t300\r\n".encode("utf-16"),
        "1.5,-2.25,300".encode("utf-16-be"),
        ",0\n0,1.5\n1,-2.25\n2,300\n",
        '"","x"\n"1",1.5\n"2",-2.25\n"3",300\n',
        "length = 1.5\nwidth = -2.25\nmass = 300\n",
        "lower,0,-3,0\nstart,1.5,-2.25,300\nupper,9,9,900\n",
        SHEET,
        "x,Remarks\n1.5,checked\n-2.25,\n300,a guess\n",
        ",1.5\n,-2.25\n,300\n",
        "[1.5, -2.25, 300]",
        "[  1.5   -2.25\n 300.  ]",
        "( 1.5 -2.25 300 )",
        '{"fun": 1, "x": [1.5, -2.25, 300], "iterate": [0, 0, 0]}',
        '{"x": 1.5, "y": -2.25, "z": 300}',
        npy(np.array(X, ">f8")),
    ],
)
def test_start(saved, content):
    assert read_vector(saved(content)).tolist() == X


def test_typed_numbers_and_shapes(saved):
    assert read_vector("1.5,-2.25, 300").tolist() == X
    with pytest.raises(BadFile, match="not a list of numbers"):
        read_vector("1,,3")
    assert read_vector(saved("3,3")).tolist() == [3, 3]
    assert read_vector(saved("7")).tolist() == [7]
    assert read_vector(saved("[[1, 2, 3], [4, 5, 6]]")).shape == (2, 3)
    assert read_vector(saved(npy(np.ones(2, np.float32)))).dtype == np.float32


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no numbers"),
        ("x\n1,5\n2,25\n", "line 2.*decimal comma, or two"),
        ("1,234\t5", "line 1.*thousands"),
        ("1,5;1.234", "line 1.*'1.234' has a point"),
        ("1.5x\n2\n3", "line 1.*'1.5x'"),
        ("1\n2\nthree\n4", "line 3.*'three'"),
        ("x\nabout 1.5\n2\n3", "line 2.*title"),
        ("a,b,c\nabout 1.5,2,3", "line 2.*'about 1.5'"),
        ("#N/A\n2\n3", "line 1.*#N/A"),
        ("NA\n2\n3", "line 1.*missing"),
        ('x\n""\n2\n3', "line 2.*missing"),
        ("a,b,c\n,2,3", "line 2.*number 1 is missing"),
        (",2.5,3", "line 1.*number 1 is missing"),
        ("a,b\n1.5,checked", "line 2.*'checked'"),
        ('1.5\n"2,50"', "line 1.*'2,50' on line 2"),
        ("1,,3", "number 2 is missing"),
        ("1\ninf", "line 2.*not finite"),
        ("a,1\nb,2\nTotal,3", "line 3.*total"),
        ("1 2 3\n4 5", "line 2 has 2"),
        ("a = 1.5\nb = 2\nc = x", "line 3"),
        ("1 2\n3 4", "2 rows of 2"),
        ("[1, [2]]", "differ in length"),
        ("[1, true]", "not a number"),
        ('{"x": [1,\n2,]}', "line 2"),
        ("[" * 100_000, "nested"),
        ("x\n" * 2_000_001, "2,000,000 lines"),
        (b"PK\x03\x04", "workbook"),
        (npy(np.ones(9))[:-3], r"\.npy"),
        (npy(np.array([1, None])), r"\.npy"),
        (npy(np.ones(2, complex)), "complex"),
        (pickle.dumps(X), "not text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_doubtful_start_is_refused_with_its_cause(saved, content, cause):
    with pytest.raises(BadFile, match=rf"file\.csv: .*{cause}"):
        read_vector(saved(content))


def test_the_decimal_mark_can_be_named(saved):
    assert read_vector(saved("x\n1,5\n2,25\n"), "comma").tolist() == [1.5, 2.25]
    assert read_vector(saved("1,5"), "comma").tolist() == [1.5]
    assert read_vector(saved("1,05"), "point").tolist() == [1, 5]


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(BadFile, match="no such file"):
        read_vector(str(tmp_path / "absent"))
    with pytest.raises(BadFile, match="cannot read"):
        read_vector(str(tmp_path))
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(source.MAX_FILE + 1)
    with pytest.raises(BadFile, match="512 MiB"):
        read_vector(str(tmp_path / "huge"))


@pytest.mark.parametrize(
    "content",
    [
        "-1.5 2\n-inf 0.25\n0 Inf\n",
        "-1.5,2\n,0.25\n0,\n",
        "-1.5,None,0\n2,0.25,None\n",
        "min;max\r\n-1,5;2\r\n;0,25\r\n\r\n0;\r\n".encode("utf-16"),
        "Upper bound\tLower bound\n2\t-1.5\n0.25\t\n\t0\n",
        "# upper lower\n2 -1.5\n0.25 -inf\ninf 0\n",
        "ub,2,0.25,inf\nlb,-1.5,-inf,0\n",
        SHEET,
        "[[-1.5, 2], [null, 0.25], [0, Infinity]]",
        '{"upper": [2, 0.25, null], "lower": [-1.5, "-inf", 0]}',
        npy(np.array(BOX)),
        npy(np.array(BOX).T),
    ],
)
def test_bounds(saved, content):
    assert np.array_equal(read_bounds(saved(content), np.array(X)), BOX)


def test_two_variables(saved):
    def read(content, x0=(0, 0)):
        return np.transpose(read_bounds(saved(content), np.array(x0, float))).tolist()

    assert read("-1,1\n-2,2") == read("-1,-2\n1,2") == [[-1, 1], [-2, 2]]
    assert read("-1,1") == read("lower,upper\n-1,1") == [[-1, 1], [-1, 1]]
    assert read("name,lower,upper\na,,\nb,-1,1") == [[-INF, INF], [-1, 1]]
    with pytest.raises(BadFile, match="Name the columns"):
        read("0 5\n1 6", (0.5, 5.5))
    for dropped in (",\n-1,1", "a,,\nb,-1,1"):  # The one pair left must not bound both.
        with pytest.raises(BadFile, match="Write -inf"):
            read(dropped)
    with pytest.raises(BadFile, match=r"variable 2 has lower bound 3\.0"):
        read("lower,upper\n0,1\n3,2")


PIECES = [*'0123-.,,;; \t\n\n\r"#[]{}:e\0', "inf", "nan", "lower", "upper", "start", "x", "sep=;\n"]
DAMAGED = st.tuples(st.integers(0, 150), st.binary(max_size=3)).map(
    lambda edit: (raw := npy(np.ones(2)))[: edit[0]] + edit[1] + raw[edit[0] + len(edit[1]) :]
)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.binary() | DAMAGED,
    st.sampled_from([None, "comma", "point"]),
)
def test_any_file_gives_numbers_or_our_error(saved, content, decimal):
    path = saved(content)
    with contextlib.suppress(BadFile):
        assert np.isfinite(read_vector(path, decimal)).all()
    with contextlib.suppress(BadFile):
        lower, upper = read_bounds(path, np.zeros(2), decimal)
        assert (lower <= upper).tolist() == [True, True]
