"""Constrained problems: the optimum, honest verdicts, awkward constraints, and runs that repeat."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from core_support import Spy, assert_same_run, drive, rosenbrock

import pgzoo
from pgzoo import Constrained, Status, Surrogate

pytestmark = pytest.mark.filterwarnings("error")

ARMS = np.linspace(1, 0.1, 10)
BEAM_START, BEAM_BOUNDS = np.repeat([5.0, 60], 10), [(1, 10)] * 10 + [(5, 100)] * 10
HEIGHTS = np.minimum(np.cbrt(10714 * 20 * ARMS), np.sqrt(10714 * ARMS))
LIGHTEST = np.mean(HEIGHTS * np.maximum(HEIGHTS / 20, 1)) / 100
ROWS = np.array([[np.cos(t), np.sin(t)] for t in np.linspace(0, 2 * np.pi, 400, endpoint=False)])


def beam(x, load=10714):
    width, height = x.reshape(2, -1)
    return np.mean(width * height) / 100, [
        load * ARMS / (width * height**2) - 1,
        height / (20 * width) - 1,
    ]


def disc(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2, [x @ x - 1]


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2], [x @ x - 40, 25 - x.prod()]


ON_DISC = (5**0.5 - 1) ** 2


def solve(simulate, x0, equalities=0, allowed=1e-6, budget=1500, **options):
    objective = Constrained(simulate, equalities, allowed)
    return pgzoo.minimize(objective, np.array(x0, float), budget=budget, seed=0, **options)


def lightest(simulate=beam, **options):
    return solve(simulate, BEAM_START, bounds=BEAM_BOUNDS, **options)


def assert_solved(result, least, within=1e-5):
    assert (result.status, result.success) == (Status.CONVERGED, True), result.message
    assert result.fun == pytest.approx(least, rel=within, abs=within) and result.violation <= 1e-6


CASES = {
    "disc": (disc, [-0.5, 0.5], 0, {}, ON_DISC),
    "infeasible start": (disc, [-30, 40], 0, {}, ON_DISC),
    "equality": (hs71, [1, 5, 5, 1], 1, {"bounds": (1, 5)}, 17.0140173),
    "the same twice": (lambda x: (disc(x)[0], 2 * disc(x)[1]), [0.1, 0.2], 2, {}, ON_DISC),
    "400 constraints": (lambda x: (-x[0] - 0.001 * x[1], ROWS @ x - 1), [0, 0], 0, {}, -1.0000079),
    "none": (lambda x: (rosenbrock(x), []), [-1.2, 1], 0, {}, 0),
    "inactive": (lambda x: (rosenbrock(x), x @ x - 9), [-1.2, 1, 0.5], 0, {}, 0),
    "constraints' units": (
        lambda x: (x.sum(), [1e9 * (x @ x - 4), 1e-4 * (-1 - x[0])]),
        [0, 0],
        0,
        {},
        -1 - 3**0.5,
    ),
    "variables' units": (lambda x: disc(x / [1e-9, 1e5]), [2e-9, 1e5], 0, {}, ON_DISC),
    "origin": (lambda x: disc(x - 6e4), [6e4, 6e4], 0, {}, ON_DISC),
    "decades": (lambda x: disc(np.log10(x) / 4), [1, 1], 0, {"bounds": (1e-9, 1e6)}, ON_DISC),
    "inconsistent at first": (
        lambda x: (x[0] + x[1] ** 2, [1 - x[0] ** 2, -x[0]]),
        [-0.1, 1],
        0,
        {},
        1,
    ),
    "no slope at the start": (
        lambda x: ((x[0] - 0.1) ** 2 + x[1] ** 2, 1 - x @ x),
        [0, 0],
        0,
        {},
        0.81,
    ),
    "saddle": (lambda x: (x[0] * x[1], x @ x - 2), [0, 0], 0, {}, -1),
    "highest point": (lambda x: (x[1], x @ x - 1), [0, 1], 1, {}, -1),
    "kink of abs": (
        lambda x: (np.sum((x - [2, 0.3, 0.1]) ** 2), np.abs(x).sum() - 1),
        [0.1, 0.2, 0.3],
        0,
        {},
        1.1,
    ),
    "kink of max": (
        lambda x: (-x[0] - x[1] - 1.5 * x[2], [max(x[:2]) + x[2] - 1, -x[2]]),
        [0, 0, 0.5],
        0,
        {},
        -2,
    ),
    "kinked value": (
        lambda x: (np.abs(x - [2, 0.5]).sum(), x @ x - 1),
        [0, 0],
        0,
        {},
        2 - 0.75**0.5,
    ),
    "clipped": (lambda x: (disc(x)[0], max(x @ x - 1, 0)), [-0.5, 0.5], 0, {}, ON_DISC),
    "only feasibility": (lambda x: (0.0, [x @ x - 1, x[0] - x[1]]), [3, 1], 2, {}, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_it_finds_the_optimum_and_says_so(name):
    simulate, x0, equalities, options, least = CASES[name]
    result = solve(simulate, x0, equalities, **options)
    assert_solved(result, least, 1e-2 if name == "constraints' units" else 1e-5)
    value, constraints = simulate(result.x)
    assert result.fun == value and np.array_equal(result.constraints, np.ravel(constraints))


def test_a_design_takes_few_calls_and_stays_in_the_box():
    f = Spy(beam)
    assert_solved(result := lightest(f), LIGHTEST)
    lower, upper = np.transpose(BEAM_BOUNDS)
    assert (lower <= f.points).all() and (f.points <= upper).all() and result.nfev == f.calls
    assert lightest(budget=5 * 20).fun < 1.001 * LIGHTEST
    assert len({x.tobytes() for x in f.points}) > 0.98 * f.calls


def test_the_result_is_the_best_feasible_point_or_else_the_least_infeasible():
    for budget in range(1, 30):
        f = Spy(hs71)
        result = solve(f, [1, 5, 5, 1], 1, budget=budget, bounds=(1, 5))
        broken = [max(abs(c[0]), c[1]) for _, c in f.seen]
        ranks = [(v * (v > 1e-6), value) for v, (value, _) in zip(broken, f.seen, strict=True)]
        best = ranks.index(min(ranks))
        assert np.array_equal(result.x, f.points[best]) and result.violation == broken[best]
        assert result.success == (broken[best] <= 1e-6) == ("No point" not in result.message)
        assert (result.trace.values[-1], result.trace.violations[-1]) == (result.fun, broken[best])
    assert result.success


def test_a_target_counts_feasible_points_only():
    assert solve(disc, [2, 1], target=1.0).status is Status.CONVERGED
    reached = solve(disc, [2, 1], target=1.6)
    assert reached.status is Status.TARGET and reached.violation <= 1e-6 and reached.fun <= 1.6


def test_maximize_negates_the_value_alone():
    objective = Constrained(lambda x, top: (top - disc(x)[0], disc(x)[1]))
    result = pgzoo.maximize(objective, [0.0, 0.0], budget=300, args=(0.0,), seed=0)
    assert np.array_equal(result.x, solve(disc, [0, 0]).x) and result.fun == pytest.approx(-ON_DISC)


@pytest.mark.parametrize(
    ("constraints", "options", "least"),
    [
        (lambda x: [x[0], 10 * (1 - x[0])], {}, 10 / 11),
        (lambda x: [x @ x + 1], {}, 1),
        (lambda x: [3 - x.sum()], {"bounds": (-1, 1)}, 1),
        (lambda x: [x @ x - 1, np.sum((x - [4, 0]) ** 2) - 1], {}, 3),
        (lambda x: [x[0] - 1, x[0] + 1], {"equalities": 2}, 1),
        (lambda x: [2.0], {}, 2),
    ],
)
def test_infeasible_gives_the_least_violation(constraints, options, least):
    result = solve(lambda x: (x @ x + x[1], constraints(x)), [0.3, 0.4], **options)
    assert (result.status, result.success) == (Status.INFEASIBLE, False) and result.nfev < 500
    assert result.violation == pytest.approx(least, rel=1e-4) and "violated" in result.report()


def test_pass_or_fail_is_solved_or_named():
    for x0 in ([-0.5, 0.5], [0.0, 0.0], [0.3, -0.6]):
        result = solve(lambda x: (disc(x)[0], [-1.0, float(x @ x > 1)]), x0)
        assert result.violation == 0 and result.nfev < 1500
        named = result.status is Status.STALLED and "Constraint 1 jumps" in result.message
        assert named or result.fun == pytest.approx(ON_DISC, abs=1e-4)


def test_a_wall_of_failed_calls_is_no_optimum():
    result = solve(
        lambda x: disc(x) if x[0] + 2 * x[1] < 0.5 else 1 / 0, [-0.5, 0], on_error="skip"
    )
    assert result.status is Status.STALLED and "failed calls" in result.message


def test_a_value_that_falls_without_end():
    assert solve(lambda x: (-x[0], [x[1] - 1]), [0, 0]).status is Status.UNBOUNDED


@pytest.mark.parametrize(
    "failure", [np.nan, (np.nan, None), (1e10, np.zeros(20)), (0.0, np.full(20, np.nan))]
)
def test_failed_calls_are_ridden_out(failure):
    rng = np.random.default_rng(2)
    assert_solved(lightest(lambda x: failure if rng.random() < 0.05 else beam(x)), LIGHTEST)


@pytest.mark.parametrize("call", [1, 2, 9, 22, 24, 50])
def test_a_wild_reading_is_never_the_result(call):
    f = Spy(lambda x: (beam(x)[0] - 10 * (f.calls == call), beam(x)[1]))
    assert_solved(result := lightest(f), LIGHTEST)
    assert result.fun == beam(result.x)[0]


def test_noise_and_rounding():
    rng = np.random.default_rng(0)

    def noisy(x):
        value, constraints = beam(x)
        return value + 1e-5 * rng.normal(), np.ravel(constraints) + 1e-5 * rng.normal(size=20)

    for simulate in (noisy, lambda x: (round(beam(x)[0], 6), np.round(beam(x)[1], 6))):
        assert_solved(lightest(simulate), LIGHTEST, 2e-4)
    result = solve(
        lambda x: (x[0], np.array([x @ x - 1, x[1]]) + 1e-3 * rng.normal(size=2)), [1, 1], 2
    )
    assert result.status is Status.STALLED and "wider tolerance" in result.message


def test_a_tolerance_of_zero_is_met_exactly():
    result = solve(disc, [3, 3], allowed=0)
    assert_solved(result, ON_DISC, 1e-8)
    assert result.violation == 0


def test_the_report_says_which_constraints_are_active():
    report = solve(lambda x: (disc(x)[0], [x[0] - 5, x @ x - 1]), [0, 0]).report()
    (row,) = (line for line in report.splitlines() if line.startswith("c["))
    assert row.startswith("c[1]") and row.endswith("active") and "(feasible)" in report


def test_variables_by_name():
    def named(p):
        return disc(np.array([p["a"], p["b"]]))

    for prior in (None, Surrogate(Constrained(named))):
        result = pgzoo.minimize(Constrained(named), {"a": 0.0, "b": 0.0}, budget=200, prior=prior)
        assert result.x["a"] == pytest.approx(0.8**0.5, abs=1e-4) and "\na " in result.report()


def test_the_progress_bar_shows_the_violation(capsys):
    solve(disc, [3, 0], budget=1, progress=True)
    assert "best 2, violation 8" in capsys.readouterr().err


def test_a_coarse_model_saves_most_true_calls():
    def coarse(x):
        return beam(x + 0.02, 11000)

    def slopes(x):
        rows = [
            np.append(*coarse(x + step)) - np.append(*coarse(x - step))
            for step in 1e-5 * np.eye(20)
        ]
        return np.transpose(rows)[0] / 2e-5, np.transpose(rows)[1:] / 2e-5

    goal = {"target": 1.0001 * LIGHTEST}
    alone = lightest(**goal).nfev
    for prior in (
        Surrogate(coarse),
        Surrogate(coarse, slopes),
        Surrogate(Constrained(coarse), cost=0.1),
    ):
        assert lightest(prior=prior, **goal).nfev <= 10 < alone / 3
        assert_solved(lightest(prior=prior), LIGHTEST)
    misled = lightest(prior=Surrogate(lambda x: beam(np.roll(x, 10))), **goal)
    assert misled.status is Status.TARGET and misled.nfev <= 1.25 * alone


@pytest.mark.parametrize(
    ("simulate", "x0", "options"),
    [
        (hs71, [1, 5, 5, 1], {"equalities": 1, "bounds": (1, 5), "scale": "log"}),
        (disc, [3, 3], {"prior": Surrogate(lambda x: disc(1.1 * x))}),
        (CASES["kink of abs"][0], [0.1, 0.2, 0.3], {}),
        (lambda x: (x[0], x @ x + 1), [1, 2], {}),
    ],
)
def test_a_run_in_pieces_is_the_same_run(simulate, x0, options, tmp_path):
    straight, pieces, file = Spy(simulate), Spy(simulate), tmp_path / "run"
    whole = solve(straight, x0, budget=120, **options)
    for budget in (1, 2, 3, 7, 12, 20, 33, 61, 90, 120):
        resumed = solve(pieces, x0, budget=budget, checkpoint=file, **options)
        assert_same_run(pgzoo.read_checkpoint(file), resumed)
    assert np.array_equal(pieces.points, straight.points)
    assert_same_run(resumed, whole)
    with pytest.raises(pgzoo.CheckpointError, match="feasibility tolerance"):
        solve(simulate, x0, allowed=1e-3, checkpoint=file, **options)


def test_workers_and_ask_and_tell_give_the_same_run():
    whole = lightest()
    with ThreadPoolExecutor(3) as threads:
        assert_same_run(lightest(workers=threads), whole)
    assert_same_run(lightest(pgzoo.Function(lambda xs: [beam(x) for x in xs], batched=True)), whole)
    options = {"budget": 1500, "seed": 0, "bounds": BEAM_BOUNDS, "gives": "constraints"}
    assert_same_run(drive(pgzoo.Optimizer(BEAM_START, **options), beam), whole)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "rgf"}, "cannot use constraints"),
        ({"project": pgzoo.Ball([0, 0], 1)}, "project cannot"),
        ({"prior": np.ones(2)}, "one pgzoo.Surrogate"),
        ({"prior": Surrogate(lambda x: float(x @ x))}, r"\(value, constraints\)"),
        ({"equalities": -1}, "equalities"),
        ({"equalities": 1, "allowed": 0}, "positive tolerance"),
    ],
)
def test_what_cannot_work_is_refused_before_any_query(options, words):
    f = Spy(disc)
    with pytest.raises(ValueError, match=words):
        solve(f, [0, 0], **options)
    assert not f.calls


def test_wrong_answers_are_named_and_lose_nothing():
    with pytest.raises(pgzoo.OracleError, match=r"expected \(value, constraints\)"):
        solve(lambda x: 1.0, [0, 0])
    with pytest.raises(ValueError, match="only 1 constraint"):
        solve(disc, [0, 0], 2)
    f = Spy(lambda x: (disc(x)[0], disc(x)[1] * (1 + (f.calls > 4))))
    with pytest.raises(pgzoo.OracleError, match=r"expected 1 constraint.*got 2") as caught:
        solve(f, [0, 0])
    assert caught.value.result.fun < 5 and caught.value.result.violation == 0


@pytest.mark.parametrize(
    "wrap",
    [
        lambda f: pgzoo.Noisy(f, 0.1),
        lambda f: pgzoo.least_squares(f, [0.0], budget=1),
        pgzoo.Stochastic,
        pgzoo.FiniteDifference,
        Constrained,
    ],
)
def test_nothing_wraps_it(wrap):
    with pytest.raises(TypeError, match="cannot be Constrained: it goes straight to minimize"):
        wrap(Constrained(disc))


@pytest.mark.parametrize("inner", [pgzoo.Stochastic(lambda x, seed: 0), pgzoo.Noisy(sum, 0.1)])
def test_it_wraps_nothing_that_gives_one_number(inner):
    with pytest.raises((TypeError, ValueError), match=r"gives one number.*plain callable"):
        Constrained(inner)


def test_a_noisy_minimax_of_steep_terms():
    rng, places = np.random.default_rng(0), np.arange(1, 12)
    centres = np.sin(np.arange(10)[:, None] + 2 * places)

    def highest(x):
        return np.exp((x - centres) ** 2) @ (1 / places)

    def simulate(x):
        return x[-1] + 5e-5 * rng.normal(), highest(x[:-1]) - x[-1] + 5e-4 * rng.normal(size=10)

    result = solve(simulate, np.ones(12), allowed=4e-3, budget=600)
    assert highest(result.x[:-1]).max() == pytest.approx(5.933, abs=0.05)


@pytest.mark.parametrize("constraints", [[], [-1.0], [2.0]])
def test_outputs_that_never_change_are_flat(constraints):
    assert solve(lambda x: (3.0, constraints), [0, 0], budget=600).status is Status.FLAT


@pytest.mark.parametrize("x0", [[0, 0], [3, 1]])
def test_a_constant_value_under_constraints_that_change_is_solved(x0):
    assert_solved(solve(lambda x: (3.0, [x @ x - 1]), x0), 3.0)


@pytest.mark.parametrize("seed", range(3))
def test_a_far_origin_makes_no_kinks(seed):
    rng = np.random.default_rng(seed)
    origin, optimum = rng.uniform(1e5, 1e6, 6), rng.uniform(-2, 2, 6)
    mix, normals = rng.standard_normal((2, 6, 6)) / 6**0.5

    def simulate(x):
        offset = x - origin - optimum
        value = np.mean(np.hypot(1, mix @ offset)) - normals[:3].sum(axis=0) @ offset / 2
        return value, normals @ offset + offset @ offset / 24 - (np.arange(6) > 2)

    assert_solved(solve(simulate, origin), 1.0)


def test_a_curved_valley_along_a_constraint():
    def hs27(x):
        return 0.01 * (x[0] - 1) ** 2 + (x[1] - x[0] ** 2) ** 2, [x[0] + x[2] ** 2 + 1]

    shift = np.array([1.3, -5.3, 0.4])
    result = solve(lambda x: hs27(x - shift), 2 + shift, 1, budget=120, target=0.04001)
    assert result.status is Status.TARGET


@pytest.mark.parametrize("seed", range(4))
def test_noise_does_not_hide_a_gentle_slope_beside_steep_ones(seed):
    rng, weights = np.random.default_rng(seed), np.geomspace(1, 1e-4, 14)

    def value(x):
        return weights @ (x - 1) ** 2

    def simulate(x):
        return value(x) + 1e-6 * rng.normal(), [x[0] - 0.5 + 1e-6 * rng.normal()]

    result = solve(simulate, np.zeros(14), allowed=1e-5)
    assert result.status in (Status.CONVERGED, Status.STALLED) and value(result.x) < 0.25 + 5e-5


def test_a_constraint_whose_noise_hides_large_gains_shows_no_minimum():
    rng = np.random.default_rng(0)
    result = solve(lambda x: (x[0] + x[1], x @ x - 2 + 0.01 * rng.normal()), [0, 0], allowed=0.05)
    assert result.status is Status.STALLED and "noise in the active" in result.message
    assert result.fun == pytest.approx(-2, abs=0.05)
