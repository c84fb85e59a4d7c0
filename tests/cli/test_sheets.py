"""Sheets of named variables: each is read rightly, or refused with its cause."""

import json
from pathlib import Path

import numpy as np
import pytest

from pgzoo.cli._sheets.grid import BadFile
from pgzoo.cli._variables.files import read_variables

INF = np.inf
X = [1.5, -2.25, 1300]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(start, bounds=None, scale=None, decimal=None):
    files = {"start": start, "bounds": bounds, "scale": scale}
    for name, content in files.items():
        if content is not None:
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_variables(*(content and name for name, content in files.items()), decimal)


def box(start, bounds):
    return np.transpose(read(start, bounds).bounds).tolist()


def notes(start):
    return read(start).remarks[1:]


@pytest.mark.parametrize(
    "content",
    [
        "name,start,max\na,3,10\nb,4,10",
        "start,max\n3,10\n4,10",
        "name,Nominal,Max. value\na,3,10\nb,4,10",
        "name,start,max,step\na,3,10,1\nb,4,10,1",
        "start 3 4\nmax 10 10",
        "name,a,b\nstart,3,4\nmax,10,10",
        '{"x0": [3, 4], "max": [10, 10]}',
        '{"a": {"start": 3, "max": 10}, "b": {"start": 4, "max": 10}}',
        "X0 ( 3 4 )\nUPPER_BOUND * 10",
    ],
)
def test_a_start_is_never_a_bound(content):
    assert read(content).start.values.tolist() == [3, 4]
    assert box(content, content) == [[-INF, 10], [-INF, 10]]


@pytest.mark.parametrize(
    ("start", "bounds", "cause"),
    [
        ("3 4", "name,start,scale\na,3,10\nb,4,10", "no bounds"),
        ("3 4", '{"x0": [3, 4], "scale": [10, 10]}', "no 'bounds'"),
        ("3 4", "name,today,max\na,3,10\nb,4,10", "'today' may or may not be the lower"),
        ("3 4", "name,start,minimun,max\na,3,0,10\nb,4,0,10", "'minimun'"),
        ("3 4", "name,min,lower,max\na,0,1,10\nb,0,1,10", "both 'min' and 'lower'"),
        ("name,max\na,10\nb,10", None, "no start"),
        ("name,min,max\na,0,10", None, "no start"),
        (",min,x0\nlb,0,0\nstart,1,1", None, "both its headings and its rows' names"),
        ('{"upper": [1, 2]}', None, "no 'start'"),
        ("name,start\na,tbd\nb,4", None, "line 2: 'tbd'"),
        ("name,start\na,unknown\nb,4\nc,5", None, "line 2: 'unknown'"),
        ("name,start\na,3\nwing span,", None, "line 3: number 2 is missing.*'wing span'"),
        ("name,start\na,3\nb,1,300", None, "line 3 has 3"),
        ("name,start\na,5%\nb,3", None, "line 2.*per cent"),
        ("name;start\nk;1.200\nc;2", None, "line 2.*'1.200' may mark decimals or thousands"),
        ('name,start\nk,"1,200"\nc,2', None, "line 2.*'1,200' may mark decimals or thousands"),
        ('name,start,note\na,1,"\nb,2,"\nc,3,', None, "line 2 opens a quote"),
        ('{"a": 1, "a": 2}', None, "'a' twice"),
        ("[1,5 2,5]", None, "decimal marks"),
        ("[1,5; 2,5]", None, "decimal marks"),
        ("X0 ( 1 two 3 )", None, "line 1: 'two'"),
        ("[(0, 1), (2, 3)", None, "not closed"),
        ("[1, 2 + 3]", None, "'\\+' is not a number"),
        ("a,1\nb,2", "name,min,max\nb,0,5\nc,0,5", "line 3: the start has no 'c'.*variable 'a'"),
        ("a,1\nb,2", "name,min,max\na,0,5", "nothing for the variable 'b'"),
        ("a,1\nb,2", "a,0,5", "nothing for the variable 'b'"),
        ("a,1\nb,2", "a,0,5\nb,0,5\nc,0,5", "line 3: the start has no 'c'"),
        ("a,1\nb,2", "name,min,max\na,0,5\na,0,5", "names 'a' 2 times"),
        ("a,1\nb,2", '{"lower": {"a": 0}, "upper": 5}', "nothing for the variable 'b'"),
    ],
)
def test_a_doubtful_sheet_is_refused(start, bounds, cause):
    with pytest.raises(BadFile, match=f"^{'bounds' if bounds else 'start'}: .*{cause}"):
        read(start, bounds)


@pytest.mark.parametrize(
    "start",
    ["name,start\na,1\nb,20", "a,b\n1,20", "a b\n1 20", "a = 1\nb = 20", '{"a": 1, "b": 20}'],
)
@pytest.mark.parametrize(
    "bounds",
    [
        "name,lower,upper\nb,10,30\na,0,5",
        "lower,upper,name\n10,30,B\n0,5,A",
        "b 10 30\na 0 5",
        "b,a\n10,0\n30,5",
        ",b,a\nmax,30,5\nmin,10,0",
        "b = 10, 30\na = 0, 5",
        "b: [10, 30]\na: [0, 5]",
        "{'b': (10, 30), 'a': (0, 5)}",
        '{"lower": {"b": 10, "a": 0}, "upper": {"a": 5, "b": 30}}',
        '{"names": ["b", "a"], "lower": [10, 0], "upper": [30, 5]}',
        '{"bounds": {"b": [10, 30], "a": [0, 5]}}',
        json.dumps([{"name": "b", "min": 10, "max": 30}, {"name": "a", "min": 0, "max": 5}]),
    ],
)
def test_bounds_are_matched_by_name(start, bounds):
    assert box(start, bounds) == [[0, 5], [10, 30]]


def test_names():
    assert read("a,1\nb,2", None, "name,scale\nb,100\na,3").scale.tolist() == [3, 100]
    assert box("t,1\nT,300", "T,200,400\nt,0,2") == [[0, 2], [200, 400]]
    assert box("Größe,1\nb,7".encode("cp1252"), "b,5,9\nGro\u0308ße,0,2") == [[0, 2], [5, 9]]
    assert box("a,1\nb,2", "name,min,max\nall,0,5") == [[0, 5], [0, 5]]
    assert box("# first try\n1 7", "a,0,2\nb,-5,9") == [[0, 2], [-5, 9]]  # A title is no names.
    assert read("max speed,min thickness\n1,2").start.names == ["max speed", "min thickness"]
    assert box("x0,1\ny0,7", "x0,0,2\ny0,5,9") == [[0, 2], [5, 9]]
    assert read("x0 1\nscale 2").start.values.tolist() == [1, 2]
    assert read("name,start,max\na,3,10").start.values.tolist() == [3]


@pytest.mark.parametrize(
    "content",
    [
        "Name,Initial value [mm],Min value\na,1.5,0\nb,-2.25,-3\nc,1300,0",
        "Name;Startwert in mm;Min\na;1,5;0\nb;-2,25;-3\nc;1.300;0",
        "name  Initial value [mm]  Min value\na  1.5  0\nb  -2.25  -3\nc  1300  0",
        "name,start,min\n,mm,mm\na,1.5,0\nb,-2.25,-3\nc,1300,0",
        "name,start,min\n[-],[1/s],[1/s]\na,1.5,0\nb,-2.25,-3\nc,1300,0",
        "a,b,c\nmm,kg,1/s\n1.5,-2.25,1300",
        "Wing study,Anna,draft\nRevision,3,\n\nname,start,min\na,1.5,0\nb,-2.25,-3\nc,1300,0",
        "name,start\na,1.5\nb,-2.25\nc,1300\n,\nFrom the handbook,",
        "name,start\na,1.5\nb,-2.25\nc,1300\n* measured in 2019,",
        "name start\na 1.5\nb -2.25\nc 1300\n\nSource: handbook of 2019",
        'name,start,note\na,1.5,"one; two"\nb,-2.25,"see #3; old"\nc,1300,',
        'name,start,note\na,1.5,"one\r\n# two, ""three"""\nb,-2.25,\nc,1300,',
        "name,start,note\na,1.5,one; two\nb,-2.25,x; y\nc,1300,",
        'name,start\na,1.5\nb,-2.25\nc,"1,300"',
        '1.5\n-2.25\n"1,300"',
        "1,5;-2,25;1.300,0",
        "1,5\n-2,25\n1\xa0300",
        "name\tstart\na\t1,5\nb\t-2,25\nc\t1 300",
        "name;start\na;1.5\nb;-2.25\nc;1'300",
        "name,start\na,1.5\nb,(2.25)\nc,1300",
        "1.5\n(2.25)\n1300",
        "name,start\n%C,1.5\n%Mn,-2.25\nbolt #2,1300",
        "name;start\n%C;1,5\n%Mn;-2,25\n%Si;1300",
        "%C,1.5\n%Mn,-2.25\n%Si,1300",
        "%start, 3 values\n1.5 -2.25 1300",
        "name,start\na,1.5\nb,-2.25\nc,1300\nSource: the handbook, 2024",
        "name,start\na,1.5\nb,-2.25\nc,1300\nValues in mm,",
        "# start min\n# checked\n1.5 0\n-2.25 -3\n1300 0",
        "%C 1.5\n%Mn -2.25\n%Si 1300",
        "%C,%Mn,%Si\n1.5,-2.25,1300",
        "No.,Name,Unit,Start\n1,a,mm,1.5\n2,b,-,-2.25\n3,c,1/s,1300",
        '"start" "min"\n"1" 1.5 0\n"2" -2.25 -3\n"3" 1300 0',
        "name lower value max\na 0 1.5 9\nb -3 -2.25 9\nc 0 1300 2e3",
        "name,x0,scale,k\nlb,0,-3,0\nstart,1.5,-2.25,1300\nub,9,9,2e3",
        "#,start,min\n1,1.5,0\n2,-2.25,-3\n3,1300,0",
        "name,start,min\n,-,-\na,1.5,0\nb,-2.25,-3\nc,1300,0",
        "a,b,c\n-,-,-\n1.5,-2.25,1300",
        "a,b,c,Remarks\n1.5,-2.25,1300,checked",
        'Report\n""\nvalue\n1.5\n-2.25\n1300',
        "```csv\n\uff11\uff0e\uff15,-2.25,1300\n```",
        "Wing study\n# name,min,x0\na,0,1.5\nb,-3,-2.25\nc,0,1300",
        "Initial values\na 1.5\nb -2.25\nc 1300",
        "id,start\na,1.5,\nb,-2.25,\nc,1300,",
        "name,start,min,max\na,1.5,0,2\nb,-2.25\nc,1300,0",
        "$a = 1.5\nL/D = -2.25\nbolt 2 size = 1300",
        "1.5 a\n-2.25 b\n1300 c",
        "X0 ( 1.5 -2.25 1300 )",
        "DIMENSION 3\nBB_EXE bb.exe\nX0 ( 1.5 -2.25\n 1300 ) # start\nMAX_BB_EVAL 100",
        "1.5D0 ! span\n-2.25D0 ! twist, 2 of them\n1.3D3! mass",
        "% MATLAB\n%7\n1.5\n-2.25\n1300",
        "a=1.5\nb=-2.25\nc=1300",
        "a=1.5, b=-2.25 c=1300",
        "[start]\na = 1,5\nb = -2,25\nc = 1300",
        "wing span: 1.5\nb: -2.25\nc: 1300",
        "a = 1.5; % span\n%old = 7;\nb = -2.25;\nc = 1300;",
        "&design\n a = 1.5d0,\n b = -2.25,\n x(3) = 1300\n/",
        ".param a=1.5 b=-2.25\n.param c=1300",
        "x0 = [1.5; -2.25; 1300];",
        "x0 <- c(1.5, -2.25, 1300)",
        "[1]    1.50   -2.25\n[3] 1300.00",
        "array([ 1.50e+00, -2.25e+00,\n  1.30e+03], dtype=float32)",
        "[np.float64(1.5), np.float64(-2.25), np.float64(1300.0)]",
        "(1.5, -2.25, 1300,)",
        "{'a': 1.5, 'b': -2.25, 'c': 1300}",
    ],
)
def test_ordinary_sheets_and_other_programs_forms(content):
    assert read(content).start.values.tolist() == X


@pytest.mark.parametrize(
    "content",
    [
        "[(0, 10), (100, None)]",
        "bounds = [\n  (0, 10),  # span\n  (100, np.inf),\n]",
        "(0, 10)\n(100, float('inf'))",
        "X0 ( 1 200 )\nLOWER_BOUND ( 0 100 )\nUPPER_BOUND ( 10 - )",
        "name,start,end\na,0,10\nb,100,",
    ],
)
def test_other_programs_bounds(content):
    assert box("1 200", content) == [[0, 10], [100, INF]]


@pytest.mark.parametrize("content", ["[0 10; 100 Inf]", "[[  0.  10.]\n [100.  inf]]"])
def test_a_square_matrix_of_bounds_must_fit_the_start_one_way(content):
    assert box("50 20", content) == [[0, 100], [10, INF]]
    with pytest.raises(BadFile, match="Name the columns"):
        box("1 200", content)


def test_one_notation_for_the_whole_table():
    assert read("name;start;min\nk;1.200;1\nc;2;0,1").start.values.tolist() == [1200, 2]
    assert read("name;start;min\nk;1.200;1\nc;2;0.1").start.values.tolist() == [1.2, 2]
    assert read("name;start;version\nk;1,25;1.2\nc;2;1.3").start.values.tolist() == [1.25, 2]
    for decimal, value in (("comma", 1200), ("point", 1.2)):
        assert read("k;1.200\nc;2", decimal=decimal).start.values.tolist() == [value, 2]
    assert read("1.125;2.250").start.values.tolist() == [1.125, 2.25]
    assert "was read as decimals" in notes("1.125;2.250")[0]


def test_a_lone_comma_separates_and_is_noted():
    assert read("1,5").start.values.tolist() == [1, 5]
    assert "'1,5' was read as two numbers" in notes("x\n1,5")[0]
    assert notes("a,b\n1,5") == notes("1, 5") == []


def test_a_row_that_is_left_out_is_noted_if_it_looks_like_data():
    sheet = "name,start\n# of turns,12\nb,2\n# checked by Anna\nc,3"
    assert read(sheet).start.names == ["b", "c"]
    (note,) = notes(sheet)
    assert "line 2, '# of turns 12', looks like data" in note
    assert read(sheet.replace("# of turns", '"# of turns"')).start.values.tolist() == [12, 2, 3]
    assert "line 1, 'wing span 3', looks like data" in notes("wing span 3\nb 2\nc 4")[0]
    assert notes("# run 3\n1\n2") == []


def test_one_line_says_what_was_understood():
    Path("s.csv").write_text("Wing\nName;Start;Min\nk;1.200;1\nc;2;0,1", encoding="utf-16")
    assert read_variables("s.csv", "s.csv", "1,2").remarks == [
        "Read s.csv (UTF-16; semicolons between cells; header on line 2; passed over line 1; "
        "decimal comma; '1.200' is 1200): 2 variables (k, c), start from 'Start', lower bounds "
        "from 'Min', no upper bounds (by name)"
    ]


def test_typed_numbers_have_no_decimal_comma():
    with pytest.raises(BadFile, match="decimal points"):
        read_variables("0,05")
