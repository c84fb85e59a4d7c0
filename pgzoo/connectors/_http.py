"""JSON over HTTP in UM-Bridge's dialect: one attempt a request, and only our errors come out."""

from __future__ import annotations

import base64
import contextlib
import http.client
import json
import math
import os
import re
import ssl
import time
import urllib.parse
from typing import Any

import urllib3

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo.connectors._replies import decode
from pgzoo.connectors._text import printable

MAX_REPLY = 64 * 2**20
"""Bytes in one reply."""
_CONNECT_TIMEOUT = 30.0
_PROXY_VARIABLES = ("http_proxy", "https_proxy", "all_proxy")
_YEAR = 3e7
"""Sockets refuse time-outs far longer than this."""


class Server:
    """Safe under threads, a fork and pickling.

    Each request has a connection of its own. The C++ server has few threads, and one stays with
    each idle connection for 5 s, so connections that are kept alive starve the other workers.
    """

    def __init__(self, url: str, token: str | None, proxy: str | None) -> None:
        if not isinstance(url, str):
            raise TypeError(f"url must be a string, not {_checks.describe(url)}")
        parts = _parse(url)
        if parts.auth or parts.query or parts.fragment:  # Not quoted, as it may hold a secret.
            raise ValueError("url cannot hold a password, a ? or a #. Give a secret as the token")
        if parts.scheme not in ("http", "https") or not parts.host:
            raise ValueError("url must look like http://host:4242 or https://host/path")
        self.url = parts.url.rstrip("/")
        self._headers = {"Content-Type": "application/json", "Connection": "close"}
        if token is not None:
            if not isinstance(token, str):
                raise TypeError(f"token must be a string, not {type(token).__name__}")
            if not re.fullmatch(r"[!-~]+", token.strip()):
                raise ValueError("token must be one word of printable ASCII, without 'Bearer'")
            self._headers["Authorization"] = f"Bearer {token.strip()}"
        self._proxy, self._proxy_headers = _read_proxy(proxy)
        self._tls: ssl.SSLContext | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_tls": None}

    def ask(self, route: str, message: dict[str, Any] | None, timeout: float | None) -> Any:
        """The reply to a POST of `message`, or to a GET if there is none."""
        try:
            body = None if message is None else json.dumps(message, allow_nan=False).encode()
        except ValueError:
            raise OracleError("a point with NaN or infinity in it cannot be sent") from None
        through = f" through the proxy {self._proxy}" if self._proxy else ""
        where = f"{self.url}/{route}{through}"
        try:
            return decode(*self._fetch(route, body, timeout))
        except OracleError as error:
            raise OracleError(f"{where} {error}") from None
        except urllib3.exceptions.ConnectTimeoutError as error:  # Also a refusal, or a bad name.
            cause = error.__cause__ or error
            raise OracleError(f"cannot connect to {self.url}: {cause}{_unused_proxy()}") from error
        except urllib3.exceptions.ProxyError as error:
            cause = error.original_error.__cause__ or error.original_error
            raise OracleError(f"{where} failed: {printable(str(cause)[:300])}") from error
        except (urllib3.exceptions.TimeoutError, TimeoutError) as error:
            raise OracleError(f"{where} gave no answer in {timeout} s") from error
        except (urllib3.exceptions.HTTPError, http.client.HTTPException, OSError) as error:
            raise OracleError(f"{where} failed: {printable(str(error)[:300])}") from error

    def _fetch(
        self, route: str, body: bytes | None, timeout: float | None
    ) -> tuple[int, bytes, str]:
        deadline = time.monotonic() + (timeout or math.inf)
        limits = urllib3.Timeout(total=min(timeout or _YEAR, _YEAR), connect=_CONNECT_TIMEOUT)
        with self._manager() as manager:
            response = manager.urlopen(
                "GET" if body is None else "POST",
                f"{self.url}/{route}",
                body=body,
                headers=self._headers,
                retries=False,  # A request that failed may have run, so a retry is a second query.
                redirect=False,
                timeout=limits,
                preload_content=False,
                decode_content=False,
            )
            reply = bytearray()
            with contextlib.closing(response):
                while chunk := response.read1(2**16):
                    reply += chunk
                    if len(reply) > MAX_REPLY:
                        raise OracleError(f"sent more than {MAX_REPLY >> 20} MiB")
                    if time.monotonic() > deadline:
                        raise TimeoutError
        return response.status, bytes(reply), response.headers.get("EXCEPTION_WHAT", "")

    def _manager(self) -> urllib3.PoolManager:
        if self._tls is None and self.url.startswith("https"):
            context = urllib3.util.create_urllib3_context()
            context.load_default_certs()  # Once, as it takes far longer than a request.
            self._tls = context
        if self._proxy is None:
            return urllib3.PoolManager(ssl_context=self._tls)
        headers = self._proxy_headers
        return urllib3.ProxyManager(self._proxy, proxy_headers=headers, ssl_context=self._tls)


def _parse(url: str) -> urllib3.util.Url:
    try:
        return urllib3.util.parse_url(url.strip())
    except urllib3.exceptions.LocationParseError:
        return urllib3.util.Url()


def _read_proxy(proxy: str | None) -> tuple[str | None, dict[str, str]]:
    """The proxy's address without its password, and the headers that carry that."""
    if proxy is None:
        return None, {}
    if not isinstance(proxy, str):
        raise TypeError(f"proxy must be a string, not {type(proxy).__name__}")
    parts = _parse(proxy)
    bare = parts.request_uri == "/" and not parts.fragment
    if parts.scheme not in ("http", "https") or not parts.host or not bare:
        raise ValueError("proxy must look like http://host:3128 or http://user:password@host:3128")
    headers = {}
    if parts.auth:
        user, _, password = parts.auth.partition(":")
        login = base64.b64encode(urllib.parse.unquote_to_bytes(f"{user}:{password}"))
        headers["Proxy-Authorization"] = f"Basic {login.decode()}"
    return f"{parts.scheme}://{parts.netloc}", headers


def _unused_proxy() -> str:
    """A hint, if the environment names a proxy. Its value may hold a password."""
    for name, value in os.environ.items():
        if value and name.lower() in _PROXY_VARIABLES:
            return (
                f". {name} is set, but pgzoo uses a proxy only if it is given as proxy= (--proxy)"
            )
    return ""
