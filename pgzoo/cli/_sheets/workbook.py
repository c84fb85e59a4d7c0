"""The cells of an .xlsx workbook."""

from __future__ import annotations

from typing import Any

from pgzoo.cli._sheets import archive
from pgzoo.cli._sheets.grid import SIGNS, SPACE, BadFile, Exact, Grid, Row, shown
from pgzoo.cli._sheets.records import COMMENT


def sheets(raw: bytes, wanted: str | None) -> dict[str, Grid]:
    """By name: the `wanted` sheet, or else all those that are visible."""
    import python_calamine as calamine

    try:
        parts = archive.unpack(raw)
        paths = archive.sheet_paths(parts)
        book = calamine.CalamineWorkbook.from_filelike(archive.repacked(parts))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and (sheet.name == wanted if wanted else sheet.visible == sheet.visible.Visible)
        ]
        if not names:
            known = ", ".join(map(shown, book.sheet_names[:10]))
            raise BadFile(f"it has no sheet {shown(wanted or 'that shows')}, only {known}")
        survey = archive.Survey(parts)
        faults = {name: survey.faults(parts[paths[name]]) for name in names}
        return {
            name: _grid(name, book.get_sheet_by_name(name).to_python(False), faults[name])
            for name in names
        }
    except BadFile:
        raise
    except BaseException as error:  # Rust's panics are no Exception.
        if isinstance(error, KeyboardInterrupt | SystemExit | MemoryError):
            raise
        raise BadFile(f"it is not a readable workbook ({error}). {archive.ADVICE}") from None


def _grid(name: str, values: list[list[Any]], faults: dict[archive.Place, str]) -> Grid:
    """The sheet as its text would be read, without the empty rows and columns around it."""
    cells = {
        (line, column): cell
        for line, row in enumerate(values, 1)
        for column, value in enumerate(row, 1)
        if value != "" and (cell := _cell(value))
    } | faults
    grid = Grid([], facts=[f"sheet {shown(name)}"])
    if not cells:
        return grid
    lines, columns = (range(min(each), max(each) + 1) for each in zip(*cells, strict=True))
    for line in lines:
        row = Row(line, [cells.get((line, column), "") for column in columns])
        comment = row.cells[0].startswith("#") and COMMENT.match(row.cells[0])
        (grid.comments if comment and (line, columns[0]) not in faults else grid.rows).append(row)
    return grid


def _cell(value: Any) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return Exact.of(value)
    return str(value).strip(SPACE + "\n").translate(SIGNS)
