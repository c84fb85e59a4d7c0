"""Workbooks: their numbers are exact, and none can take much time or memory."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from pgzoo.cli._sheets import archive
from pgzoo.cli._sheets.grid import BadFile
from pgzoo.cli._variables.files import read_variables

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["Name", "Start [mm]", "Min", "Max"], ["a", 1.125, 0, 10], ["b", 2, None, "7,5"]]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")


def edit(part, old, new):
    with zipfile.ZipFile("book.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert old in parts.get(part, b"")
    parts[part] = parts.get(part, b"").replace(old, new, 1)
    with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in parts.items():
            book.writestr(name, content)


def read(start="book.xlsx", bounds="book.xlsx"):
    found = read_variables(start, bounds)
    return [found.start.values.tolist(), *np.array(found.bounds).tolist()]


RIGHT = [[1.125, 2], [0, -np.inf], [10, 7.5]]


def test_a_sheet_among_titles_margins_and_other_sheets():
    rows = [["Wing", datetime.date(2024, 1, 2)], [], *ROWS, [], ["Source: the handbook"]]
    placed = [[], *([None, *row] for row in rows)]
    save(cover=[["Read me"]], sums=[[1, 2], [3, 4]], design=placed, hidden=ROWS)
    assert read() == RIGHT
    assert "sheet 'design'; header on line 4" in read_variables("book.xlsx").remarks[0]


def test_each_option_finds_its_sheet_or_is_told():
    save(first=[row[:2] for row in ROWS], limits=[[r[0], *r[2:]] for r in (ROWS[0], *ROWS[:0:-1])])
    assert read() == RIGHT
    save(old=[["start"], [7], [8]], new=ROWS)
    with pytest.raises(BadFile, match=r"'old', 'new' all hold numbers.*book\.xlsx:old"):
        read()
    assert read("book.xlsx:new") == RIGHT
    with pytest.raises(BadFile, match="no sheet 'newer', only 'old', 'new'"):
        read("book.xlsx:newer")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "#DIV/0!"),
        ("=B2*2", "never computed"),
        (datetime.date(2024, 5, 1), "2024-05-01"),
        (True, "True"),
    ],
)
def test_a_cell_without_a_number_is_no_missing_bound(cell, cause):
    save(design=[*ROWS, ["c", 1, 0, cell]])
    with pytest.raises(BadFile, match=f"line 4: .*{cause}"):
        read()


def test_a_formula_gives_its_saved_result():
    save(design=ROWS)
    edit(SHEET, b"<v>10</v>", b"<f>5*2</f><v>10</v>")
    assert read() == RIGHT


@pytest.mark.parametrize(
    ("part", "old", "new", "cause"),
    [
        (SHEET, b"<sheetData>", lambda: b" " * archive.MAX_UNPACKED, "32 MiB when unpacked"),
        (SHEET, b'r="D2"', lambda: b'r="XFD1048576"', "too large"),
        (SHEET, b"<worksheet", lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "document"),
        (SHEET, b"</sheetData>", lambda: b"", "not a readable workbook"),
    ],
    ids=range(4),
)
def test_bombs_and_damage_are_refused(part, old, new, cause):
    save(design=ROWS)
    edit(part, old, new())
    with pytest.raises(BadFile, match=cause):
        read()


def test_one_long_text_repeated_is_a_bomb_too():
    save(design=ROWS)
    with zipfile.ZipFile("book.xlsx") as book:
        listed = "xl/sharedStrings.xml" in book.namelist()
    long = b"<si><t>" + b"a" * 2**20 + b"</t></si>"
    if listed:
        edit("xl/sharedStrings.xml", b"<si>", long + b"<si>")
    else:
        edit("xl/sharedStrings.xml", b"", b"<sst>" + long + b"</sst>")
    edit(SHEET, b"</sheetData>", b"<row>" + b'<c t="s"><v>0</v></c>' * 99 + b"</row></sheetData>")
    with pytest.raises(BadFile, match="too large"):
        read()


def test_another_archive(tmp_path):
    buffer = io.BytesIO()
    np.savez(buffer, x=np.ones(2))
    (tmp_path / "book.xlsx").write_bytes(buffer.getvalue())
    with pytest.raises(BadFile, match=r"an archive.*Save the numbers as"):
        read()
