"""How `UMBridge` reaches its server: no keep-alive, a proxy, and set-up calls that queue."""

import base64
import http.client
import pickle
import socket
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import pytest
from process_support import eventually
from umbridge_support import Bowl, Served

from pgzoo import OracleError, UMBridge
from pgzoo.connectors import _umbridge


class Relay(BaseHTTPRequestHandler):
    """Passes requests to the test's own model server, and to no other.

    As in the C++ server, a thread stays with a connection until that is closed. There is only one.
    """

    protocol_version = "HTTP/1.1"

    def do_POST(self):
        self.server.seen.append((self.command, self.path, self.headers))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.admit()
        with closing(http.client.HTTPConnection(self.server.upstream)) as upstream:
            upstream.request(self.command, urlsplit(self.path).path, body)
            reply = upstream.getresponse().read()
        self.send_response(200)
        self.send_header("Content-Length", len(reply))
        self.end_headers()
        self.wfile.write(reply)
        self.close_connection = False  # Whatever the client has asked for.

    do_GET = do_POST

    def do_CONNECT(self):
        self.server.seen.append((self.command, self.path, self.headers))
        self.send_error(407)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def server():
    served = Served(Bowl("bowl"))
    yield served
    served.stop()


@pytest.fixture
def relay(server):
    with HTTPServer(("127.0.0.1", 0), Relay) as relay:
        relay.upstream, relay.seen, relay.admit = urlsplit(server.url).netloc, [], lambda: None
        relay.url = f"http://127.0.0.1:{relay.server_port}"
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        yield relay
        relay.shutdown()


@contextmanager
def deaf_address():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{deaf.getsockname()[1]}"


def test_an_idle_client_holds_none_of_the_servers_threads(relay):
    first, second = (UMBridge(relay.url, timeout=60) for _ in range(2))
    assert [model([1, 1, 3]) for model in (first, second, first)] == [4, 4, 4]
    assert {headers["Connection"] for *_, headers in relay.seen} == {"close"}


def test_proxy_carries_every_request_also_of_a_workers_copy(server, relay):
    model = UMBridge(server.url, proxy=relay.url.replace("//", "//ann:p%40ss@"))
    assert pickle.loads(pickle.dumps(model))([1, 1, 3]) == 4
    routes = ("Info", "ModelInfo", "InputSizes", "OutputSizes", "Evaluate")
    assert [path for _, path, _ in relay.seen] == [f"{server.url}/{route}" for route in routes]
    login = f"Basic {base64.b64encode(b'ann:p@ss').decode()}"
    assert {headers["Proxy-Authorization"] for *_, headers in relay.seen} == {login}


def test_https_asks_for_a_tunnel_and_keeps_the_token_from_the_proxy(server, relay):
    with pytest.raises(OracleError, match=f"through the proxy {relay.url}.*407"):
        UMBridge(server.url.replace("http", "https"), proxy=relay.url, token="s3cret")
    [(command, _, headers)] = relay.seen
    assert command == "CONNECT"
    assert "s3cret" not in str(headers)


def test_proxy_variables_are_ignored_but_mentioned(server, relay, monkeypatch):
    monkeypatch.setenv("http_proxy", relay.url.replace("//", "//ann:s3cret@"))
    assert UMBridge(server.url)([1, 1, 3]) == 4
    with deaf_address() as url, pytest.raises(OracleError, match=r"is set.*proxy=") as caught:
        UMBridge(url)
    assert "s3cret" not in str(caught.value)
    assert relay.seen == []


def test_a_wrong_proxy_is_named_without_its_password(server):
    with deaf_address() as url:
        proxy = url.replace("//", "//ann:s3cret@")
        with pytest.raises(OracleError, match=f"proxy {url}.*refused") as caught:
            UMBridge(server.url, proxy=proxy)
        assert "s3cret" not in str(caught.value)
        for wrong in (proxy[7:], proxy.replace("http", "socks5"), f"{proxy}/a.pac", "", 3128):
            with pytest.raises((ValueError, TypeError), match="proxy must") as caught:
                UMBridge(server.url, proxy=wrong)
            assert "s3cret" not in str(caught.value)


def test_set_up_calls_may_queue_and_say_so(relay, monkeypatch, recwarn):
    def noticed():
        return any("goes on waiting" in str(each.message) for each in recwarn)

    monkeypatch.setattr(_umbridge, "_SLOW_SET_UP", 1e-6)
    relay.admit = lambda: eventually(noticed)
    assert UMBridge(relay.url).size == 3
    assert noticed()


@pytest.mark.filterwarnings("ignore:.*goes on waiting")
def test_a_time_out_bounds_the_set_up_too(monkeypatch):
    monkeypatch.setattr(_umbridge, "_SLOW_SET_UP", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"http://127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(OracleError, match=r"no answer in 0\.1 s|timed out"):
            UMBridge(url, timeout=0.1)
