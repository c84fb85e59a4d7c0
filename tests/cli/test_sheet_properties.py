"""Whichever way a sheet is saved, it gives the same variables. Damage gives only our error."""

import contextlib
import csv
import io
import random

import numpy as np
import pytest

from pgzoo.cli._sheets.grid import BadFile
from pgzoo.cli._variables.files import read_variables

NAMES = ["a", "T", "t", "%C", "Größe", "wing span", "bolt #2", "k;1", "x[0]", "2nd", "scale"]
HEADINGS = [
    ["start", "x0", "Initial value [mm]"],
    ["min", "Lower bound", "lb (mm)"],
    ["max", "Upper limit", "UB"],
]
REMARKS = ["", "ok", "see 3; old", 'a "b"\nc', "#1, or 2"]
PIECES = [*"0123-.,;: \t\n\"#%!=[]{}()'", "inf", "min", "start", "name", "1.200", ""]


def sheet(chance, names, numbers):
    """`numbers` as text, with the rows and columns in any order."""
    separator = chance.choice(",;\t|")
    marks = str.maketrans(".,", chance.choice([".,", ",.", ",\xa0", ".'"]))
    form = chance.choice(["{:,.2f}", "{:.2f}", "{:.6e}"])
    header = ["Name", *map(chance.choice, HEADINGS), "Remarks"]
    rows = [
        [name, *(form.format(x).translate(marks) for x in row), chance.choice(REMARKS)]
        for name, row in zip(names, numbers, strict=True)
    ]
    above = chance.choice([[], [["Wing study", "Anna", "draft"], []], [["Run 3 of 2024"]]])
    units = chance.choice([[], [["", "mm", "mm", "mm", ""]]])
    below = chance.choice([[], [[], ["Source: the handbook of 2019"]]])
    columns = [0, *chance.sample(range(1, 5), 4)]
    table = [[row[i] for i in columns] for row in (header, *units, *rows)]
    text = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(above + table + below)
    return text.getvalue()


def problem(chance):
    names = chance.sample(NAMES, chance.randint(1, 5))
    start = np.array([chance.choice([0, 1.5, -2.25, 1300, 2]) for _ in names])
    return names, np.stack([start, start - 1000, start + 0.25], axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_every_dialect_gives_the_same_variables(seed, tmp_path):
    chance = random.Random(seed)
    start, bounds = tmp_path / "start", tmp_path / "bounds"
    for _ in range(50):
        names, numbers = problem(chance)
        order = chance.sample(range(len(names)), len(names))
        texts = sheet(chance, names, numbers), sheet(chance, np.take(names, order), numbers[order])
        for path, text in zip((start, bounds), texts, strict=True):
            path.write_bytes(text.encode(chance.choice(["utf-8-sig", "utf-16", "cp1252"])))
        found = read_variables(str(start), str(bounds))
        assert found.start.names == names, texts
        assert np.array_equal([found.start.values, *found.bounds], numbers.T), texts


def test_a_damaged_sheet_gives_a_box_or_our_error(tmp_path):
    chance, path = random.Random(0), tmp_path / "sheet"
    for _ in range(300):
        text = sheet(chance, *problem(chance))
        for _ in range(3):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(PIECES) + text[at + chance.choice([0, 1, 9]) :]
        path.write_bytes(text.encode())
        with contextlib.suppress(BadFile):
            found = read_variables(str(path), str(path))
            assert np.isfinite(found.start.values).all()
            assert (found.bounds[0] <= found.bounds[1]).sum() == found.start.values.size
