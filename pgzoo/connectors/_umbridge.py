"""A model behind a UM-Bridge server (protocol 1.0)."""

from __future__ import annotations

import json
import math
import reprlib
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.connectors._http import Server
from pgzoo.connectors._layout import OBJECTIVE, Layout
from pgzoo.connectors._simulator import Simulator

_SLOW_SET_UP = 60.0
"""Seconds after which a server that has not described its model is queueing the call, or hung."""


class UMBridge(Simulator):
    """A model behind a UM-Bridge server: values by Evaluate, derivatives by ApplyJacobian.

    Making one asks the server about the model, which costs no query. After that each query is one
    request, never repeated: one that timed out may still be running.

    Parameters
    ----------
    url : str
        The server, such as `"http://localhost:4242"`.
    model : str, optional
        The model's name. It can be left out if the server has only one.
    output : int, optional
        Which output is the objective, counting from 0 through all the output vectors. It can be
        left out if there is only one number.
    config : dict, optional
        Passed to the model with every request.
    derivatives : bool, optional
        Whether to use ApplyJacobian. By default, if the model has it and takes one input vector.
    timeout : float, optional
        Seconds to wait for one answer. A question about the model gets at least a minute.
    token : str, optional
        Sent as `Authorization: Bearer <token>`.
    proxy : str, optional
        An HTTP proxy, such as `"http://user:password@host:3128"`. The environment's proxy variables
        are ignored, so that a token goes nowhere unasked.
    outputs : str or sequence of str, optional
        In place of `output`: what each output is, in order and in the words that `Command` takes,
        as in `"OBJ PB PB"` or `"RES"`. Here a label only names its output.

    Attributes
    ----------
    size : int
        The number of variables. A point is cut, in order, into the model's input vectors.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong, or does not fit the model.
    OracleError
        The server cannot be reached, or does not follow the protocol.

    Examples
    --------
    With `examples/umbridge_server.py` running:

    >>> model = pgzoo.UMBridge("http://localhost:4242", timeout=600)
    >>> pgzoo.minimize(model, np.zeros(model.size), budget=50).nfev <= 50
    True
    """

    def __init__(
        self,
        url: str,
        model: str | None = None,
        *,
        output: int | None = None,
        config: Mapping[str, Any] | None = None,
        derivatives: bool | None = None,
        timeout: float | None = None,
        token: str | None = None,
        proxy: str | None = None,
        outputs: str | Sequence[str] | None = None,
    ) -> None:
        super().__init__(Layout(outputs))
        if output is not None and outputs is not None:
            raise ValueError("give output (--model-output) or outputs, not both")
        self._server = Server(url, token, proxy)
        self._timeout = None if timeout is None else _checks.positive("timeout", timeout)
        self._config = _plain(config)
        slow = f"{self._server.url} has not yet described its model. A load balancer may queue this"
        notice = threading.Timer(
            _SLOW_SET_UP, lambda: warnings.warn(f"{slow}, so pgzoo goes on waiting", stacklevel=1)
        )
        notice.start()
        try:
            self._model = self._choose(model)
            support = self._describe("ModelInfo", "support", dict)
            self._inputs = self._sizes("InputSizes", "inputSizes")
            self._outputs = self._sizes("OutputSizes", "outputSizes")
            self._objective = self._locate(output)
            self._evaluates = support.get("Evaluate") is True
            self._slopes = self._use_jacobian(derivatives, support.get("ApplyJacobian") is True)
        finally:
            notice.cancel()
        self.size = sum(self._inputs)

    def __repr__(self) -> str:
        return f"UMBridge({self._server.url!r}, {self._model!r})"

    def __enter__(self) -> UMBridge:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Nothing is held between queries, so a model need not be closed."""

    def outputs(self, x: Any) -> list[Array]:
        """All the model's output vectors at one point, for an objective of your own."""
        reply = self._request("Evaluate", input=self._cut(x))
        if not isinstance(reply, list) or len(reply) != len(self._outputs):
            raise self._misshapen(reply, f"{len(self._outputs)} vector(s)")
        return [self._vector(*pair) for pair in zip(reply, self._outputs, strict=True)]

    @property
    def values(self) -> Callable[[Array], Array] | None:
        """`values(points)`, or None if the model has no Evaluate."""
        return self._values if self._evaluates else None

    @property
    def derivatives(self) -> Callable[[Array, Array], Array] | None:
        """`derivatives(x, directions)`, or None if ApplyJacobian is not in use."""
        return self._derivatives if self._slopes else None

    def _query(self, point: Array) -> tuple[Any, str]:
        vectors, layout = self.outputs(point), self._layout
        if not layout.stated:
            return float(vectors[self._objective[0]][self._objective[1]]), ""
        flat = np.concatenate(vectors)
        return layout.answer([flat[at] for at in layout.by_position(len(flat), True)]), ""

    def _derivatives(self, x: Array, directions: Array) -> Array:
        vector, entry = self._objective
        at = {"input": self._cut(x), "outWrt": vector, "inWrt": 0}
        replies = (self._request("ApplyJacobian", vec=self._cut(v)[0], **at) for v in directions)
        return np.array([self._vector(reply, self._outputs[vector])[entry] for reply in replies])

    def _request(self, route: str, **fields: Any) -> Any:
        message = {"name": self._model, "config": self._config, **fields}
        return self._server.ask(route, message, self._timeout).get("output")

    def _cut(self, x: Any) -> list[list[float]]:
        flat = _checks.real_array("x", x, finite=False).astype(float).ravel()
        if flat.size != self.size:
            raise OracleError(f"{self!r} takes {self.size} variables, not {flat.size}")
        return [part.tolist() for part in np.split(flat, np.cumsum(self._inputs[:-1], dtype=int))]

    def _vector(self, reply: Any, size: int) -> Array:
        fits = isinstance(reply, list) and len(reply) == size
        if not fits or not all(isinstance(number, float | None) for number in reply):
            raise self._misshapen(reply, f"{size} number(s)")
        # The C++ server writes null for NaN and infinity alike.
        return np.array([math.nan if number is None else number for number in reply])

    def _misshapen(self, reply: Any, wanted: str) -> OracleError:
        return OracleError(f"{self._server.url} sent {reprlib.repr(reply)} in place of {wanted}")

    def _set_up(self, route: str, message: dict[str, Any] | None) -> Any:
        """A load balancer submits a job for these calls too, so they may wait as a query does."""
        timeout = None if self._timeout is None else max(self._timeout, _SLOW_SET_UP)
        return self._server.ask(route, message, timeout)

    def _choose(self, model: str | None) -> str:
        info = self._set_up("Info", None)
        names, version = info.get("models"), info.get("protocolVersion")
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise self._misshapen(info, "a UM-Bridge server's list of models")
        if not (isinstance(version, float) and 1 <= version < 2):
            raise self._misshapen(version, "protocol version 1")
        if model is None and len(names) == 1:
            return names[0]
        if model is None or model not in names:
            raise ValueError(f"model must be one of the server's, {names[:50]}, not {model!r}")
        return model

    def _describe(self, route: str, field: str, kind: type) -> Any:
        reply = self._set_up(route, {"name": self._model, "config": self._config})
        if not isinstance(reply.get(field), kind):
            raise self._misshapen(reply, field)
        return reply[field]

    def _sizes(self, route: str, field: str) -> list[int]:
        sizes = self._describe(route, field, list)
        whole = all(isinstance(n, float) and n.is_integer() and n >= 0 for n in sizes)
        if not whole or not any(sizes):
            raise self._misshapen(sizes, field)
        return [int(size) for size in sizes]

    def _locate(self, output: int | None) -> tuple[int, int]:
        """The objective's vector, and its place in that."""
        total, layout = sum(self._outputs), self._layout
        if layout.stated:
            kinds = [each.kind for each in layout.outputs]
            elastic = layout.gives == "residuals" and len(layout.used) == 1
            if total < len(kinds) or (total > len(kinds) and not elastic):
                raise ValueError(
                    f"model {self._model!r} has {total} output(s), but outputs names {len(kinds)}. "
                    "Write - for one that is of no use"
                )
            output = kinds.index(OBJECTIVE) if OBJECTIVE in kinds else 0
        if output is None and total > 1:
            raise ValueError(
                f"model {self._model!r} has {total} outputs: say which is the objective, with "
                f"output= (--model-output) from 0 to {total - 1}, or what each is, with outputs="
            )
        entry = 0 if output is None else _checks.whole("output", output, 0)
        for vector, size in enumerate(self._outputs):
            if entry < size:
                return vector, entry
            entry -= size
        raise ValueError(f"output must be from 0 to {total - 1} for this model, not {output}")

    def _use_jacobian(self, asked: bool | None, supported: bool) -> bool:
        if asked and self._layout.gives != "value":
            raise ValueError(f"derivatives cannot be used with {self._layout.gives} as outputs")
        possible = supported and len(self._inputs) == 1 and self._layout.gives == "value"
        if asked and not possible:
            several = "takes several input vectors, so one derivative would be several requests"
            why = several if supported else "does not support ApplyJacobian"
            raise ValueError(f"derivatives cannot be used: model {self._model!r} {why}")
        used = possible if asked is None else bool(asked)
        if not (used or self._evaluates):
            raise ValueError(f"model {self._model!r} does not support Evaluate")
        return used


def _plain(config: Mapping[str, Any] | None) -> dict[str, Any]:
    """A copy of `config` that is sure to be JSON."""
    if not isinstance(config, Mapping | None):
        raise TypeError(f"config must be a dict, not {_checks.describe(config)}")
    try:
        text = json.dumps(dict(config or {}), allow_nan=False, default=lambda item: item.tolist())
    except (AttributeError, TypeError, ValueError) as error:
        raise TypeError(f"config must hold only what JSON can: {error}") from None
    return json.loads(text)
