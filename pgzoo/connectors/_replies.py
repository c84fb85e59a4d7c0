"""What UM-Bridge's servers send back, in each of their dialects."""

from __future__ import annotations

import contextlib
import json
import re
from typing import Any

from pgzoo._errors import OracleError
from pgzoo.connectors._text import printable

_HINTS = {
    401: "Check the token",
    403: "Check the token",
    404: "Check the address",
    407: "Check the proxy's user and password",
    500: "If the model raised an exception, it is in the server's log",
}


def decode(status: int, reply: bytes, exception: str = "") -> dict[str, Any]:
    """The object in a reply, with every number a float. Errors are predicates of the address.

    `exception` is the header in which the C++ server reports what a model threw.
    """
    if exception:
        with contextlib.suppress(UnicodeError):  # Headers are read as Latin-1.
            exception = exception.encode("latin-1").decode()
        raise OracleError(
            f"answered HTTP {status}: the model threw {printable(exception[:1000])!r}"
        )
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
        excerpt = " ".join(printable(text[:300]).split())
        raise OracleError(f"answered HTTP {status}: {excerpt!r}. {_HINTS.get(status, '')}".strip())
    if not isinstance(content, dict):
        raise OracleError(f"did not answer with a JSON object, but with {text[:200]!r}")
    return content


def _loads(text: str) -> Any:
    try:
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        return None
