"""`UMBridge`, against the real server on 127.0.0.1."""

import json
import pickle
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from aiohttp import web
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from process_support import eventually
from umbridge_support import Bowl, Served

import pgzoo
from pgzoo import OracleError, UMBridge
from pgzoo.cli._main import main
from pgzoo.connectors import _http


@pytest.fixture(scope="module")
def running():
    served = Served(Bowl("bowl"), Bowl("wide", outputs=(2, 2)), Bowl("split", (1, 2)))
    yield served
    served.stop()


@pytest.fixture
def server(running):
    running.interfere = None
    running.requests.clear()
    for model in running.models.values():
        model.calls.clear()
    return running


@pytest.mark.parametrize("derivatives", [None, False])
def test_ledger_equals_the_models_own_count(server, derivatives):
    with UMBridge(server.url + "/", "bowl", derivatives=derivatives) as model:
        result = pgzoo.minimize(model, np.zeros(3), budget=80, seed=0)
    calls = server.models["bowl"].calls
    assert result.fun < 1e-4
    assert result.ledger.values == calls.count("value")
    assert result.ledger.derivatives == calls.count("derivative")
    assert (result.ledger.derivatives > 0) == (derivatives is None)


def test_several_inputs_and_outputs(server):
    split = UMBridge(server.url, "split", config={"centre": np.array([1, 2, 3])})
    assert (split.size, split([1, 2, 5]), split.derivatives) == (3, 4, None)
    wide = UMBridge(server.url, "wide", output=3)
    assert wide.values(np.array([[1.0, 1, 3], [1, 1, 1]])).tolist() == [4, 0]
    assert wide.derivatives(np.array([1.0, 2, 3]), np.eye(3)).tolist() == [0, 2, 4]
    assert np.array_equal(wide.outputs([1, 1, 3]), [[-1, -1], [-1, 4]])


def test_threads_and_pickles(server):
    model = pickle.loads(pickle.dumps(UMBridge(server.url, "bowl")))
    with ThreadPoolExecutor(4) as threads:
        values = list(threads.map(model, [[1, 1, 1 + i] for i in range(40)]))
    assert values == [i * i for i in range(40)]


@pytest.mark.parametrize("answer", ["nan", "inf", "-inf"])
def test_bare_nan_and_infinity(server, answer):
    assert str(UMBridge(server.url, "bowl", config={"answer": answer})([0, 0, 0])) == answer


def test_null_is_nan(server):
    model = UMBridge(server.url, "bowl")
    server.interfere = lambda *_: web.Response(text='{"output":[[null]]}')
    assert np.isnan(model([0, 0, 0]))


def test_exception_in_the_model(server):
    with pytest.raises(OracleError, match=r"HTTP 500.*server's log"):
        UMBridge(server.url, "bowl", config={"raise": True})([0, 0, 0])


def test_time_out_is_one_charged_attempt(server):
    model = UMBridge(server.url, "bowl", config={"hang": True}, timeout=0.3)
    with pytest.raises(OracleError, match=r"no answer in 0\.3 s") as caught:
        pgzoo.minimize(model, np.zeros(3), budget=9)
    server.models["bowl"].release.set()
    assert eventually(lambda: server.models["bowl"].calls)
    assert caught.value.result.ledger.failed == len(server.models["bowl"].calls) == 1


@pytest.mark.parametrize("fault", ["drop", "redirect", "busy"])
def test_a_request_is_never_repeated(server, fault):
    def interfere(request, response):
        if fault == "drop":
            request.transport.abort()
        headers = {"Location": "/Evaluate", "Retry-After": "0"}
        return web.Response(status=307 if fault == "redirect" else 503, headers=headers)

    model = UMBridge(server.url, "bowl")
    server.interfere = interfere
    with pytest.raises(OracleError, match="Evaluate"):
        model([0, 0, 0])
    assert len(server.models["bowl"].calls) == 1
    server.interfere = None
    assert model([0, 0, 0]) == 3


def test_exception_in_a_model_of_the_cpp_server(server):
    model = UMBridge(server.url, "bowl")
    server.interfere = lambda *_: web.Response(status=500, headers={"EXCEPTION_WHAT": "Δt < 0"})
    with pytest.raises(OracleError, match="HTTP 500: the model threw 'Δt < 0'"):
        model([0, 0, 0])


def test_token_is_sent_and_never_shown(server):
    model = UMBridge(server.url, "bowl", token="s3cret\n")
    model([0, 0, 0])
    assert {headers["Authorization"] for _, headers in server.requests} == {"Bearer s3cret"}
    assert "s3cret" not in repr(model)
    for url, token in [
        (server.url, "s3cret\r\nX: 1"),
        (server.url.replace("//", "//a:s3cret@"), ""),
    ]:
        with pytest.raises(ValueError, match="token") as caught:
            UMBridge(url, "bowl", token=token)
        assert "s3cret" not in str(caught.value)


def test_command_line_keeps_the_objectives_token_from_the_surrogate(server):
    surrogate = Served(Bowl("rough"))
    line = f"run --x0 0,0,0 --budget 20 --model bowl --surrogate {surrogate.url} {server.url}"
    try:
        done = CliRunner().invoke(main, line.split(), env={"PGZOO_TOKEN": "s3cret"})
    finally:
        surrogate.stop()
    assert done.exit_code == 0, done.output
    assert {headers["Authorization"] for _, headers in server.requests} == {"Bearer s3cret"}
    assert {headers.get("Authorization") for _, headers in surrogate.requests} == {None}


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        (None, {}, "'bowl', 'wide', 'split'"),
        ("bowel", {}, "'bowel'"),
        ("wide", {}, "4 outputs"),
        ("wide", {"output": 4}, "0 to 3"),
        ("split", {"derivatives": True}, "several input vectors"),
        ("bowl", {"config": {"a": object()}}, "config"),
    ],
)
def test_mistakes_are_refused_before_any_query(server, name, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        UMBridge(server.url, name, **options)


def test_wrong_address_or_point(server):
    with pytest.raises(ValueError, match="http://"):
        UMBridge(server.url.removeprefix("http://"))
    with pytest.raises(OracleError, match=r"404.*address"):
        UMBridge(server.url + "/wrong")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(OracleError, match="cannot connect"):
            UMBridge(f"http://127.0.0.1:{deaf.getsockname()[1]}")
    for point, cause in [([0, 0], "3 variables, not 2"), ([0, 0, np.nan], "NaN")]:
        with pytest.raises(OracleError, match=cause):
            UMBridge(server.url, "bowl")(point)


def test_reply_size_is_capped(server):
    model = UMBridge(server.url, "bowl")
    server.interfere = lambda *_: web.Response(body=b" " * (_http.MAX_REPLY + 1))
    with pytest.raises(OracleError, match="64 MiB"):
        model([0, 0, 0])


FIELDS = ["output", "error", "type", "message", "models", "support", "inputSizes", "outputSizes"]
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(FIELDS), inner, max_size=2)
    ),
    max_leaves=6,
)
ROUTES = {"/Info": "models", "/ModelInfo": "support", "/InputSizes": "inputSizes"}
ROUTES |= {"/OutputSizes": "outputSizes", "/Evaluate": "output", "/ApplyJacobian": "output"}


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(list(ROUTES)),
    st.sampled_from([200, 200, 200, 400, 500]),
    JSON | st.binary() | st.sampled_from([b"[" * 10**5, b'{"output":[[' + b"9" * 10**4 + b"]]}"]),
    st.booleans(),
)
def test_any_reply_gives_numbers_or_our_error(running, route, status, content, whole):
    def interfere(request, response):
        if request.path != route:
            return response
        if isinstance(content, bytes):
            return web.Response(body=content, status=status)
        reply = content if whole else {**json.loads(response.text), ROUTES[route]: content}
        return web.Response(text=json.dumps(reply), status=status)

    running.interfere = interfere
    try:
        with UMBridge(running.url, "bowl", output=0, derivatives=True) as model:
            assert model.values(np.zeros((1, 3))).dtype == float
            assert model.derivatives(np.zeros(3), np.eye(3)[:1]).dtype == float
    except OracleError:
        pass
    except ValueError as error:
        assert type(error) is ValueError
        assert "model" in str(error)
