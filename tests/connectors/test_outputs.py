"""`outputs`: by position, by label and as a table, from programs and from a server."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from process_support import sh
from umbridge_support import Bowl, Served

import pgzoo
from pgzoo.connectors._layout import Layout
from pgzoo.connectors._printout import read_outputs

PAGE = "Index   time   v(a)   v(b)\n-----------\n"


def read(outputs, text, line=None):
    answer, _ = read_outputs(text.encode(), Layout(outputs), line)
    return [answer[0], *answer[1]] if isinstance(answer, tuple) else np.array(answer).tolist()


@pytest.mark.parametrize(
    ("outputs", "text", "answer"),
    [
        ("CNT_EVAL PB OBJ", "1 -2 3", [3, -2]),
        ("eb NOTHING obj EXTRA_O CSTR", "Solver 2\n3 sweeps\n1 ok 2 9 0.4D1\n", [2, 1, 4]),
        ("- OBJ", "f= 3,5", 3.5),
        ("PB OBJ", "1.5,2.5", [2.5, 1.5]),
        ("PB OBJ PB", "starting\n1\n2\n3\n", [2, 1, 3]),
        ("OBJ:drag", "drag = 9\ndrag_max = 7\ndrag=5, lift=4\nwing.drag = 1\nthe drag is low", 5),
        ("PB:lift OBJ:drag", '{"drag": 5e-1, "lift": -2}', [0.5, -2]),
        ('OBJ:"total drag"', "TOTAL  DRAG [N] ....... 0.5D+01 (converged)", 5),
        (["OBJ:total drag"], "total drag: 1,25.", 1.25),
        ("OBJ:v(out) PB:f'", "v(out) = 1.5e+00\nf'    =  2.0e+03 at=  7", [1.5, 2000]),
        ("OBJ:f PB:c", "f,1.5\r\nc;2\r\n", [1.5, 2]),
        ("OBJ:mass PB:stress", "1.5 mass\n2.5 stress\n", [1.5, 2.5]),
        ("OBJ PB:c", "c = 2\n3\n", [3, 2]),
        ("RES", "values\n1 2 3\n4 5\ndone", [1, 2, 3, 4, 5]),
        ("RES", "1\n2\n", [1, 2]),
        ("RES", "[1.5, 2.5]", [1.5, 2.5]),
        ("RES", "t,y\n0.0,1.5\n1.0,2.5\n", [[0, 1.5], [1, 2.5]]),
        ("RES", "t,y\n0,15\n1,2.5\n", [[0, 15], [1, 2.5]]),
        ("RES", "t;y\n0;1,5\n0,5;2\n", [[0, 1.5], [0.5, 2]]),
        ("CNT_EVAL RES", "1 5 6 7", [5, 6, 7]),
        ("- RES -", PAGE + "0 .1 5 9\n1 .2 6 9", [[0.1, 5], [0.2, 6]]),
        ("RES - RES", "1 2 3", [1, 3]),
        ("RES:a RES:y", "y = 0\ny = 1 2 3\na = 4 V", [4, 1, 2, 3]),
        ("RES:y", "y:\n9 9\nend\ny:\n0 5\n1 6\nz:\n2 7", [[0, 5], [1, 6]]),
        (
            "RES:V(b)",
            f"{PAGE}0 .1 5 7\n1 .2 6 8\n\f{PAGE}2 .3 6 9\n",
            [[0.1, 7], [0.2, 8], [0.3, 9]],
        ),
    ],
)
def test_answer(outputs, text, answer):
    assert read(outputs, text) == answer


@pytest.mark.parametrize(
    ("outputs", "text", "cause"),
    [
        ("PB OBJ", "1", "no line with the 2 numbers"),
        ("PB OBJ", "1 2\n3 4", "line=0"),
        ("PB OBJ", "1 failed", "'failed' for an output"),
        ("OBJ:drag", "drag = 9\ndrag = *****", "Fortran format"),
        ("OBJ:drag", "drag = 9\ndrag = failed", "has no number"),
        ("OBJ:drag", "drag = 9\ndrag =\n7", "has no number"),
        ("OBJ:r", "r = 1.5k", "has no number"),
        ("OBJ:v", "v = 1.0e0,2.0e-1", "has no number"),
        ("OBJ:drag", "dragon = 9", "no number labelled 'drag'"),
        ("OBJ:.*", "a = 9", "no number labelled"),
        ("RES", "0 1\n1 ****", "Fortran format"),
        ("RES", "0 1\n1 n/a\n2 3", "'1 n/a' in its table"),
        ("RES", "t,y\n0,\n0.5,", "values are empty"),
        ("RES", "diverged", "no line of numbers"),
    ],
)
def test_no_number_is_made_up(outputs, text, cause):
    with pytest.raises(pgzoo.OracleError, match=cause):
        read(outputs, text)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(["PB OBJ", "- OBJ", "OBJ:a PB", "RES", "- RES", "RES:a", "RES:a RES RES"]),
    st.lists(st.sampled_from([*"a=:,;*[]#\n\n  01", "Index", "2.5", "nan", "[1]"])).map("".join),
    st.none() | st.integers(-2, 2),
)
def test_any_output_gives_numbers_or_our_error(outputs, text, line):
    try:
        assert np.array(read(outputs, text, line)).dtype == float
    except pgzoo.OracleError as error:
        assert str(error).startswith("printed")


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ("", "needs one OBJ"),
        ("OBJ OBJ", "has 2 OBJ"),
        ("OBJ RES", "makes a fit"),
        ("drag", "the word 'drag'"),
        ("OBJ:", "the word 'OBJ:'"),
        ('OBJ:"a', "not closed"),
    ],
)
def test_wrong_words(outputs, cause):
    with pytest.raises(ValueError, match=cause):
        pgzoo.Command(["true"], outputs=outputs)


@pytest.mark.parametrize("workers", [None, 2])
def test_further_numbers_draw_one_warning(workers):
    command = pgzoo.Command(["awk", "{ print $1 ^ 2, 7 }"])
    with pytest.warns(UserWarning, match="2 numbers.*first is taken.*--outputs") as caught:
        result = pgzoo.minimize(command, [3.0], budget=8, seed=0, workers=workers)
    assert len(caught) == 1 and result.trace.values[0] == 9


@pytest.mark.filterwarnings("error")
def test_a_kept_program_takes_the_same_words():
    assert pgzoo.Command(["echo", "1", "2"], outputs="OBJ")([0]) == 1
    with pgzoo.Process(
        sh('while read a b; do echo "c=$a f=$b"; done'), outputs="OBJ:f PB:c"
    ) as one:
        value, constraints = one({"a": 1, "b": 2})
    assert (value, constraints.tolist()) == (2, [1])
    with pgzoo.Process(["cat"], outputs="RES") as echo:
        fit = pgzoo.least_squares(echo, {"a": 1, "b": 2}, budget=20)
    assert fit.x == pytest.approx({"a": 0, "b": 0}, abs=1e-8)


def test_a_subclass_may_change_the_answer():
    class Doubled(pgzoo.Command):
        def __call__(self, x):
            return 2 * super().__call__(x)

    assert pgzoo.minimize(Doubled(["cat"]), {"a": 3}, budget=1).fun == 6


def test_a_server_takes_the_same_words():
    served = Served(Bowl("bowl", outputs=(1, 2)))
    try:
        value, constraints = pgzoo.UMBridge(served.url, outputs="PB:c - OBJ")([1, 1, 3])
        assert (value, constraints.tolist()) == (4, [-1])
        fitted = pgzoo.UMBridge(served.url, outputs="- RES")
        assert fitted([1, 1, 3]).tolist() == [-1, 4] and fitted.derivatives is None
        scalar = pgzoo.UMBridge(served.url, outputs="- - OBJ")
        assert scalar.derivatives(np.array([1, 1, 3.0]), np.eye(3)).tolist() == [0, 0, 4]
        with pytest.raises(ValueError, match=r"has 3 output.*names 2"):
            pgzoo.UMBridge(served.url, outputs="PB OBJ")
    finally:
        served.stop()
