"""JSON over HTTP in UM-Bridge's dialect: one attempt a request, and only our errors come out."""

from __future__ import annotations

import http.client
import json
import math
import os
import re
import time
from typing import Any

import urllib3

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo.connectors._text import printable

MAX_REPLY = 64 * 2**20
"""Bytes in one reply."""
_CONNECT_TIMEOUT = 30.0
_KEPT_CONNECTIONS = 256
_YEAR = 3e7
"""Sockets refuse time-outs far longer than this."""


class Server:
    """Keeps connections alive, and is safe under threads, a fork and pickling."""

    def __init__(self, url: str, token: str | None) -> None:
        if not isinstance(url, str):
            raise TypeError(f"url must be a string, not {_checks.describe(url)}")
        try:
            parts = urllib3.util.parse_url(url.strip())
        except urllib3.exceptions.LocationParseError:
            parts = urllib3.util.Url()
        if parts.auth or parts.query or parts.fragment:  # Not quoted, as it may hold a secret.
            raise ValueError("url cannot hold a password, a ? or a #. Give a secret as the token")
        if parts.scheme not in ("http", "https") or not parts.host:
            raise ValueError("url must look like http://host:4242 or https://host/path")
        self.url = parts.url.rstrip("/")
        self._path = (parts.path or "").rstrip("/")
        self._headers = {"Content-Type": "application/json"}
        if token is not None:
            if not isinstance(token, str):
                raise TypeError(f"token must be a string, not {type(token).__name__}")
            if not re.fullmatch(r"[!-~]+", token.strip()):
                raise ValueError("token must be one word of printable ASCII, without 'Bearer'")
            self._headers["Authorization"] = f"Bearer {token.strip()}"
        self._pools: dict[int, urllib3.HTTPConnectionPool] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pools": {}}

    def close(self) -> None:
        if pool := self._pools.pop(os.getpid(), None):
            pool.close()

    def ask(self, route: str, message: dict[str, Any] | None, timeout: float | None) -> Any:
        """The reply to a POST of `message`, or to a GET if there is none."""
        try:
            body = None if message is None else json.dumps(message, allow_nan=False).encode()
        except ValueError:
            raise OracleError("a point with NaN or infinity in it cannot be sent") from None
        where = f"{self.url}/{route}"
        try:
            status, reply = self._fetch(route, body, timeout)
            return decode(status, reply)
        except OracleError as error:
            raise OracleError(f"{where} {error}") from None
        except urllib3.exceptions.ConnectTimeoutError as error:  # Also a refusal, or a bad name.
            cause = error.__cause__ or error
            raise OracleError(f"cannot connect to {self.url}: {cause}") from error
        except (urllib3.exceptions.TimeoutError, TimeoutError) as error:
            raise OracleError(f"{where} gave no answer in {timeout} s") from error
        except (urllib3.exceptions.HTTPError, http.client.HTTPException, OSError) as error:
            raise OracleError(f"{where} failed: {printable(str(error)[:300])}") from error

    def _fetch(self, route: str, body: bytes | None, timeout: float | None) -> tuple[int, bytes]:
        deadline = time.monotonic() + (timeout or math.inf)
        # urllib3 replaces a kept connection that the server has closed before it sends anything.
        response = self._pool().urlopen(
            "GET" if body is None else "POST",
            f"{self._path}/{route}",
            body,
            self._headers,
            retries=False,  # A request that failed may have run, so a retry is a second query.
            redirect=False,
            timeout=urllib3.Timeout(total=min(timeout or _YEAR, _YEAR), connect=_CONNECT_TIMEOUT),
            preload_content=False,
            decode_content=False,
        )
        reply = bytearray()
        try:
            while chunk := response.read1(2**16):
                reply += chunk
                if len(reply) > MAX_REPLY:
                    raise OracleError(f"sent more than {MAX_REPLY >> 20} MiB")
                if time.monotonic() > deadline:
                    raise TimeoutError
        except BaseException:
            response.close()
            raise
        finally:
            response.release_conn()
        return response.status, bytes(reply)

    def _pool(self) -> urllib3.HTTPConnectionPool:
        pid = os.getpid()
        return self._pools.get(pid) or self._pools.setdefault(
            pid, urllib3.connection_from_url(self.url, maxsize=_KEPT_CONNECTIONS)
        )


def decode(status: int, reply: bytes) -> dict[str, Any]:
    """The object in a reply, with every number a float. Errors are predicates of the address."""
    text = reply.decode("utf-8-sig", errors="replace")
    content = _loads(text)
    if content is None:  # The Python server writes nan and inf as Python does.
        content = _loads(re.sub(r"\binf\b", "Infinity", re.sub(r"-?\bnan\b", "NaN", text)))
    problem = content.get("error") if isinstance(content, dict) else None
    if isinstance(problem, dict):
        kind, message = (problem.get(key) for key in ("type", "message"))
        if isinstance(kind, str) and isinstance(message, str):
            raise OracleError(f"reported {printable(kind[:100])}: {printable(message[:1000])}")
    if status != 200 or problem is not None:
        hint = {401: "Check the token", 403: "Check the token", 404: "Check the address"}
        hint[500] = "If the model raised an exception, it is in the server's log"
        excerpt = " ".join(printable(text[:300]).split())
        raise OracleError(f"answered HTTP {status}: {excerpt!r}. {hint.get(status, '')}".strip())
    if not isinstance(content, dict):
        raise OracleError(f"did not answer with a JSON object, but with {text[:200]!r}")
    return content


def _loads(text: str) -> Any:
    try:
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        return None
