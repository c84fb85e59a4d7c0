"""The log: one row for each query, whatever ends the run."""

import csv
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pgzoo
from pgzoo.run import _log, _log_file

X0 = [-1.2, 1.0, 0.5]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def valley(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def rows(path="log.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def timeless(path="log.csv"):
    return [{**row, "time": "", "seconds": ""} for row in rows(path)]


def run(budget, objective=valley, **options):
    return pgzoo.minimize(objective, X0, budget=budget, seed=0, **{"log": "log.csv", **options})


def test_each_row_is_written_before_the_next_call_and_has_every_digit():
    seen = []

    def overwriting(x):
        assert len(rows()) == len(seen)
        seen.append([*x, -valley(x)])
        x[:] = 0
        return seen[-1][-1]

    result = pgzoo.maximize(overwriting, X0, budget=30, seed=0, log=Path("log.csv"))
    found = rows()
    assert list(found[0]) == [
        "query",
        "x[0]",
        "x[1]",
        "x[2]",
        "value",
        "time",
        "seconds",
        "failure",
    ]
    assert [[float(cell) for cell in list(row.values())[1:5]] for row in found] == seen
    assert [int(row["query"]) for row in found] == list(range(1, result.nfev + 1))
    assert result.x.tolist() == pgzoo.minimize(valley, X0, budget=30, seed=0).x.tolist()


def test_workers_and_ask_and_tell_give_the_same_rows():
    run(40)
    with ThreadPoolExecutor(3) as pool:
        run(40, log="pool.csv", workers=pool)
    optimizer = pgzoo.Optimizer(X0, budget=40, seed=0, log="told.csv")
    while not optimizer.done:
        optimizer.tell([valley(x) for x in optimizer.ask()])
    assert timeless("told.csv") == timeless()
    assert sorted(row["value"] for row in rows("pool.csv")) == sorted(r["value"] for r in rows())


def test_failures_have_their_cause_on_one_line():
    calls = []

    def failing(x):
        calls.append(x)
        if len(calls) == 3:
            raise ArithmeticError("diverged,\n" + "at length " * 500 + "the end")
        if len(calls) == 7:
            raise KeyboardInterrupt
        return np.nan if len(calls) == 5 else valley(x)

    with pytest.raises(KeyboardInterrupt):
        run(40, failing, on_error="skip")
    causes = [row["failure"] for row in rows()]
    assert [bool(cause) for cause in causes] == [0, 0, 1, 0, 1, 0, 1]
    assert causes[2].startswith("ArithmeticError: diverged, at") and causes[2].endswith("the end")
    assert "not finite" in causes[4] and "ended before" in causes[6] and len(causes[2]) < 1100
    assert float(rows()[6]["x[0]"]) == calls[6][0]


@pytest.mark.parametrize("first", [1, 7, 33])
def test_a_resume_neither_repeats_nor_loses_a_row(first):
    run(60, log="straight.csv")
    run(first, checkpoint="run.pgzoo")
    run(60, checkpoint="run.pgzoo")
    run(60, checkpoint="run.pgzoo")
    assert timeless() == timeless("straight.csv")
    assert not Path("log.csv.old").exists()


def test_a_killed_call_gets_a_row_and_a_torn_one_is_dropped():
    def copying(x):  # The files as they are if the process dies in call 12.
        if len(rows()) == 11:
            shutil.copy("run.pgzoo", "killed.pgzoo")
            Path("killed.csv").write_bytes(Path("log.csv").read_bytes() + b"12,0.3")
        return valley(x)

    run(30, copying, checkpoint="run.pgzoo")
    result = run(31, checkpoint="killed.pgzoo", log="killed.csv")
    found = rows("killed.csv")
    assert [int(row["query"]) for row in found] == list(range(1, result.nfev + 1))
    assert "killed" in found.pop(11)["failure"]
    assert [row["value"] for row in found] == [row["value"] for row in rows()]


def test_no_earlier_file_is_lost():
    run(20)
    earlier = Path("log.csv").read_bytes()
    run(5, checkpoint="run.pgzoo")
    assert (len(rows()), Path("log.csv.old").read_bytes()) == (5, earlier)
    Path("log.csv").write_bytes(earlier)  # It is ahead of the checkpoint.
    run(8, checkpoint="run.pgzoo")
    assert (len(rows()), Path("log.csv.old").read_bytes()) == (8, earlier)
    with pytest.warns(UserWarning, match="lacks queries 1 to 8"):
        run(9, checkpoint="run.pgzoo", log="late.csv")
    assert [row["query"] for row in rows("late.csv")] == ["9"]

    Path("sheet.csv").write_text("name,start\n")
    pgzoo.minimize(valley, [1, 2], budget=2, log="other.csv")
    for log, cause in [
        ("sheet.csv", "is not a log"),
        ("other.csv", "other columns"),
        ("run.pgzoo", "is not a log"),
        ("absent/log.csv", "cannot write"),
        (".", "regular file"),
    ]:
        with pytest.raises(ValueError, match=cause):
            run(20, pytest.fail, checkpoint="run.pgzoo", log=log)
    assert Path("sheet.csv").read_text() == "name,start\n"
    with pytest.raises(ValueError, match="two files"):
        run(20, pytest.fail, checkpoint="new", log="new")


def test_a_full_disk_ends_the_log_and_not_the_run(monkeypatch):
    def filling(x):
        monkeypatch.setattr(_log_file, "_lines", lambda rows: open("absent/file").read())  # noqa: SIM115
        return valley(x)

    with pytest.warns(UserWarning, match="goes on without it") as caught:
        assert run(20, filling).nfev == 20
    assert len(caught) == 1


def test_names_stay_text_and_distinct():
    names = ["=a", "+b", "@c", "-d", "time", "value", 'e,"f"', "\u03bc"]
    pgzoo.minimize(lambda x: -1.0, dict.fromkeys(names, -2.0), budget=1, log="log.csv")
    (row,) = rows()
    assert list(row)[1:9] == ["'=a", "'+b", "'@c", "'-d", *names[4:]]
    assert (row["time"], row["value"], row["value_"]) == ("-2.0", "-2.0", "-1.0")


def test_too_many_variables_are_left_out():
    pgzoo.minimize(valley, np.zeros(_log.MOST_COLUMNS + 1), budget=3, log="log.csv")
    assert [list(row) for row in rows()] == [["query", "value", "time", "seconds", "failure"]] * 3


def test_residuals_get_columns_even_if_the_first_call_failed():
    def residuals(x):
        return x[0] - np.array([1.0, 3.0]) if x[0] else 1 / 0

    for budget in (5, 12):
        options = {"log": "log.csv", "checkpoint": "run.pgzoo", "on_error": "skip", "seed": 0}
        fit = pgzoo.least_squares(residuals, [0.0], budget=budget, **options)
    first, *rest = rows()
    assert (first["r[1]"], first["failure"]) == ("", "ZeroDivisionError: division by zero")
    assert len(rest) == fit.nfev - 1
    for row in rest:
        x = float(row["x[0]"])
        assert (float(row["r[0]"]), float(row["r[1]"])) == (x - 1, x - 3)
        assert float(row["loss"]) == pytest.approx((x - 1) ** 2 + (x - 3) ** 2)


def test_derivatives():
    result = run(9, pgzoo.Directional(lambda x, v: 2 * x @ v))
    assert len([float(row["derivative"]) for row in rows()]) == result.nfev == 9
