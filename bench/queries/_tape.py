"""Record arithmetic on scalars once, then replay it at compiled speed, with its gradient."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

ADD, SUB, MUL, DIV, POW, POWI, SIN, COS, TAN, EXP, LOG, SQRT, ABS, ATAN = range(14)


class UntraceableError(Exception):
    """The function branches on its input, or is too long to be worth replaying."""


class Tape:
    """Straight-line code over registers, of which the first `size` hold the input."""

    def __init__(self, size: int, limit: int) -> None:
        self.inputs = [Scalar(self, i) for i in range(size)]
        self._registers = [0.0] * size
        self._limit = limit
        self._constants: dict[float, int] = {}
        self._code: dict[tuple[int, int, int], int] = {}

    def apply(self, op: int, left: Any, right: Any) -> Scalar:
        """Append one operation, unless the same one is there already."""
        key = op, self._register(left), self._register(right)
        if key not in self._code:
            if len(self._code) == self._limit:
                raise UntraceableError(f"more than {self._limit} operations")
            self._code[key] = len(self._registers)
            self._registers.append(0.0)
        return Scalar(self, self._code[key])

    def finish(self, output: Scalar) -> tuple[np.ndarray, np.ndarray]:
        """Return rows of (operation, left, right, destination), and the initial registers."""
        rows = [(*key, to) for key, to in self._code.items() if to <= output.register]
        return np.array(rows, dtype=np.uint32), np.array(self._registers)

    def _register(self, value: Any) -> int:
        if isinstance(value, Scalar):
            return value.register
        number = float(np.asarray(value).item())
        if number not in self._constants:
            self._constants[number] = len(self._registers)
            self._registers.append(number)
        return self._constants[number]


def _binary(op: int, neutral: float | None, swap: bool = False) -> Callable[..., Any]:
    def method(self: Scalar, other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim:
            return NotImplemented
        if not isinstance(other, Scalar):
            if other == neutral:
                return self
            if op == MUL and other == 0:
                return 0.0
        return self.tape.apply(op, other, self) if swap else self.tape.apply(op, self, other)

    return method


def _unary(op: int) -> Callable[[Scalar], Scalar]:
    return lambda self: self.tape.apply(op, self, self)


class Scalar:
    """A number whose arithmetic goes on a tape. numpy's functions find the methods by name."""

    def __init__(self, tape: Tape, register: int) -> None:
        self.tape = tape
        self.register = register

    __add__ = __radd__ = _binary(ADD, 0)
    __mul__ = __rmul__ = _binary(MUL, 1)
    __sub__, __rsub__ = _binary(SUB, 0), _binary(SUB, None, swap=True)
    __truediv__, __rtruediv__ = _binary(DIV, 1), _binary(DIV, None, swap=True)
    __rpow__ = _binary(POW, None, swap=True)
    sin, cos, tan, exp, log, sqrt, __abs__, arctan = map(_unary, range(SIN, ATAN + 1))

    def __pow__(self, power: Any) -> Scalar:
        whole = not isinstance(power, Scalar) and power == int(power)
        return self.tape.apply(POWI if whole else POW, self, power)

    def __neg__(self) -> Scalar:
        return self * -1.0

    def __pos__(self) -> Scalar:
        return self

    def _refuse(self, *_: Any) -> bool:
        raise UntraceableError("the function branches on its input")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _refuse


@numba.njit(cache=True, error_model="numpy")
def replay(code: np.ndarray, registers: np.ndarray, x: np.ndarray) -> float:
    """The value at `x`. Leaves every intermediate result in `registers`."""
    for i in range(x.size):
        registers[i] = x[i]
    value = 0.0
    for i in range(len(code)):
        op, a, b = code[i, 0], registers[code[i, 1]], registers[code[i, 2]]
        if op == ADD:
            value = a + b
        elif op == MUL:
            value = a * b
        elif op == SUB:
            value = a - b
        elif op == DIV:
            value = a / b
        elif op == POWI and b >= 0:
            value = a ** int(b)
        elif op <= POWI:
            value = a**b
        elif op == SIN:
            value = np.sin(a)
        elif op == COS:
            value = np.cos(a)
        elif op == TAN:
            value = np.tan(a)
        elif op == EXP:
            value = np.exp(a)
        elif op == LOG:
            value = np.log(a)
        elif op == SQRT:
            value = np.sqrt(a)
        elif op == ABS:
            value = abs(a)
        else:
            value = np.arctan(a)
        registers[code[i, 3]] = value
    return value


@numba.njit(cache=True, error_model="numpy")
def _partials(op: int, a: float, b: float, value: float) -> tuple[float, float]:
    if op == ADD:
        return 1.0, 1.0
    if op == SUB:
        return 1.0, -1.0
    if op == MUL:
        return b, a
    if op == DIV:
        return 1 / b, -value / b
    if op <= POWI:
        return b * a ** (b - 1), value * np.log(a) if op == POW and a > 0 else 0.0
    if op == SIN:
        return np.cos(a), 0.0
    if op == COS:
        return -np.sin(a), 0.0
    if op == TAN:
        return 1 + value * value, 0.0
    if op == EXP:
        return value, 0.0
    if op == LOG:
        return 1 / a, 0.0
    if op == SQRT:
        return 0.5 / value, 0.0
    if op == ABS:
        return np.sign(a), 0.0
    return 1 / (1 + a * a), 0.0


@numba.njit(cache=True, error_model="numpy")
def differentiate(
    code: np.ndarray, registers: np.ndarray, x: np.ndarray
) -> tuple[float, np.ndarray]:
    """The value at `x` and its exact gradient, by one sweep backwards."""
    value = replay(code, registers, x)
    adjoint = np.zeros_like(registers)
    adjoint[code[-1, 3]] = 1.0
    for i in range(len(code) - 1, -1, -1):
        op, left, right, to = code[i, 0], code[i, 1], code[i, 2], code[i, 3]
        if adjoint[to] != 0:
            da, db = _partials(op, registers[left], registers[right], registers[to])
            adjoint[left] += adjoint[to] * da
            adjoint[right] += adjoint[to] * db
    return value, adjoint[: x.size].copy()
