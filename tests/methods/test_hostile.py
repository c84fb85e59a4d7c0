"""Seeded property tests: whatever the objective does, the promises of a run hold."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from core_support import VARIANTS, Spy, drive, rosenbrock

import pgzoo
from pgzoo import Status

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("PGZOO_TEST_ROUNDS", 14))
SHAPES = [(), (1,), (2,), (3,), (2, 3), (13,), (2, 1, 10), (40,)]
ODD_ANSWERS = [np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 0.0, 5e-324]
LANDSCAPES = [
    lambda z: np.sum(z**2),
    lambda z: np.sum(np.abs(z)),
    lambda z: np.sum(z),
    lambda z: -np.sum(z**4),
    lambda z: np.sum(np.floor(z)),
    lambda z: np.sum(np.exp(30 * z)),
    lambda z: np.sum(np.log(z + 1)),
    lambda z: np.sum(np.sin(1e9 * z)),
]


class Hostile:
    """A black box that misbehaves at random, and keeps its own books."""

    def __init__(self, rng, scale):
        self.rng, self.scale, self.batched = rng, scale, bool(rng.integers(2))
        self.landscape = LANDSCAPES[rng.integers(len(LANDSCAPES))]
        self.factor = rng.choice([1, 1, 1e-300, 1e-20, 1e20, 1e300])
        self.odd, self.raising = rng.choice([0, 0.02, 0.3, 1]), rng.choice([0, 0, 0.01, 0.2])
        self.points, self.answered, self.failed = [], [], 0

    def at(self, x):
        if self.rng.random() < self.odd:
            return self.rng.choice(ODD_ANSWERS)
        with np.errstate(all="ignore"):
            return float(self.factor * self.landscape(np.asarray(x, float) / self.scale - 0.3))

    def answer(self, points):
        kept = [np.array(point) for point in points]
        self.points += kept
        if self.rng.random() < self.raising:
            self.failed += len(kept)
            raise self.rng.choice([OSError, OSError, StopIteration, ValueError, KeyboardInterrupt])
        return kept, [self.at(point) for point in kept]

    def ask_values(self, points):
        kept, values = self.answer(points)
        self.answered += zip(values, kept, strict=True)
        points[...] = np.nan
        return values

    def ask_derivatives(self, x, directions):
        assert np.isfinite(directions).all()
        slopes = self.answer([x] * len(directions))[1]
        x[...] = directions[...] = np.nan
        return slopes


def draw_problem(rng):
    shape, dtype = SHAPES[rng.integers(len(SHAPES))], rng.choice([np.float64, np.float32])
    scale = 10.0 ** rng.integers(-6, 7, shape) if rng.random() < 0.3 else 1.0
    x0 = np.asarray(rng.standard_normal(shape) * rng.choice([0, 1, 1, 1e4]) * scale, dtype)
    low, high = (
        x0 + sign * scale * rng.choice([0, 1e-15, 1e-7, 0.1, 3, 3, np.inf], shape)
        for sign in (-1, 1)
    )
    problem = {
        "x0": x0,
        "scale": scale,
        "budget": int(rng.choice([1, 2, 9, 40, 150]) * rng.uniform(1, 2)),
    }
    if rng.random() < 0.6:
        problem["bounds"] = np.stack([low, high], -1)
    else:
        low, high = -np.inf, np.inf
    return problem, low, high


def solve(rng, box, oracle, sign, **options):
    entry = pgzoo.minimize if sign > 0 else pgzoo.maximize
    options["on_error"] = rng.choice(["raise", "skip", "skip"])
    try:
        if rng.random() < 0.15:
            with ThreadPoolExecutor(1) as thread:
                return entry(oracle, workers=thread, **options)
        return entry(oracle, **options)
    except (pgzoo.OracleError, KeyboardInterrupt) as error:
        assert box.failed and not isinstance(error.__cause__, AssertionError)
        return error.result


@pytest.mark.parametrize("backend", pgzoo.kernels.available())
@pytest.mark.parametrize("name", VARIANTS)
def test_the_promises_hold(name, backend):
    for seed in range(ROUNDS):
        rng = np.random.default_rng([seed, *f"{name} {backend}".encode()])
        problem, low, high = draw_problem(rng)
        box, sign = Hostile(rng, problem["scale"]), rng.choice([1, -1])
        methods = {"values": box.ask_values, "derivatives": box.ask_derivatives}
        kinds = [["values"], ["values"], ["derivatives"], ["values", "derivatives"]][
            rng.integers(4)
        ]
        oracle = type("Oracle", (), {"batched": box.batched, **{k: methods[k] for k in kinds}})()
        if kinds == ["values"] and rng.random() < 0.2:
            oracle = pgzoo.FiniteDifference(oracle, rng.choice([None, 1e-3]), "central")
        options = VARIANTS[name].options(scale=problem["scale"], seed=seed)
        with pgzoo.kernels.use(backend):
            result = solve(rng, box, oracle, sign, **problem, **options)

        x0, ledger, note = problem["x0"], result.ledger, f"seed {seed}"
        assert result.nfev == len(box.points) == sum(ledger.by_purpose.values()), note
        assert result.nfev <= problem["budget"] and ledger.failed == box.failed, note
        assert {(p.shape, p.dtype) for p in box.points} <= {(x0.shape, x0.dtype)}, note
        points = np.array([*box.points, result.x, result.iterate], float)
        assert np.isfinite(points).all() and (low <= points).all() and (points <= high).all(), note
        finite = [(sign * value, point) for value, point in box.answered if np.isfinite(value)]
        if "refuted" in result.message or "agreed" in result.message:
            assert result.lowest[1] * sign in [value for value, _ in finite], note
        elif finite:
            value, point = min(finite, key=lambda entry: entry[0])
            x, fun = result.lowest  # which are `x` and `fun`, unless the answers seemed random
            assert fun == sign * value and np.array_equal(x, point), note
        else:
            assert np.isnan(result.fun) and not (result.success and "values" in kinds), note


@pytest.mark.parametrize("name", ["auto", "history-pars"])
def test_ctrl_c_in_our_own_code_loses_nothing(name, tmp_path, monkeypatch):
    def interrupt(frame, event, argument):
        nonlocal countdown
        # As in Python itself, where a signal is handled on entering a function.
        if (
            f.calls >= start
            and "pgzoo" in frame.f_code.co_filename
            and (countdown := countdown - 1) == 0
        ):
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    options, rng = {"x0": np.zeros(5), **VARIANTS[name].options(1.0)}, np.random.default_rng(0)
    straight, before = drive(pgzoo.Optimizer(budget=60, **options), rosenbrock), sys.getprofile()
    for attempt in range(ROUNDS):
        f, file = Spy(rosenbrock), tmp_path / str(attempt)
        start, countdown = rng.integers(2, 30), rng.integers(1, 90)
        with pytest.raises(KeyboardInterrupt) as caught:
            sys.setprofile(lambda *call: call[1] == "call" and interrupt(*call))
            try:
                pgzoo.minimize(f, budget=60, checkpoint=file, **options)
            finally:
                sys.setprofile(before)
        result = caught.value.result
        assert result.status is Status.INTERRUPTED and 0 <= result.nfev - f.calls <= 1
        assert rosenbrock(result.x) == result.fun <= min(f.seen[:-1])
        assert result.fun == result.trace.values[-1]
        resumed = pgzoo.minimize(f, budget=62, checkpoint=file, **options)
        assert f.calls <= resumed.nfev and resumed.fun <= straight.fun


@pytest.mark.parametrize("method", ["auto", "prgf"])
@pytest.mark.parametrize("d", [3, 20])
@pytest.mark.parametrize("broken", ["value", "batch", "gradient", "everywhere"])
def test_skip_takes_a_surrogate_that_raises_as_nan(method, d, broken):
    def attempt(fail, **options):
        def value(x):
            return fail() if broken == "everywhere" or x[0] > 0.5 else np.sum((x - 1.1) ** 2)

        def gradient(x):
            return np.full(d, fail()) if x[0] > 0.5 else 2 * (x - 1.1)

        def batch(points):
            values = np.array([value(x) for x in points])
            return values + 0 * values.sum()  # one failure spoils the whole call

        f = pgzoo.Function(batch, batched=True) if broken == "batch" else value
        prior = pgzoo.Surrogate(f, gradient if broken == "gradient" else None)
        options |= {"budget": 100, "method": method, "prior": prior, "seed": 0}
        return pgzoo.minimize(lambda x: np.sum((x - 1) ** 2), np.zeros(d), **options)

    skipped, nan = attempt(lambda: 1 / 0, on_error="skip"), attempt(lambda: np.nan)
    assert skipped.fun == nan.fun < d / 2
    assert (skipped.ledger.surrogate, skipped.ledger.failed) == (nan.ledger.surrogate, 0)
    assert "the surrogate failed: ZeroDivisionError" in skipped.message
    with pytest.raises(pgzoo.OracleError, match="the surrogate failed"):
        attempt(lambda: 1 / 0)
