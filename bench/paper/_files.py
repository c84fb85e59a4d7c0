"""Where results and plots are kept, and reading and writing the results."""

from __future__ import annotations

import csv
from pathlib import Path

HERE = Path(__file__).parent
RESULTS = HERE / "results"
CACHE = HERE.parent / ".cache"
IMAGES = HERE.parents[1] / "docs" / "img"


def read(path: Path) -> list[dict[str, str]]:
    """The rows of a CSV file, without its comment lines."""
    lines = path.read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def _text(cells: dict[str, object]) -> dict[str, str]:
    return {name: str(cell) for name, cell in cells.items()}


class Draft:
    """Results that are saved row by row beside `path`, and replace it once they are complete.

    A run that was interrupted finds its finished rows here, and need not repeat them. The
    `settings` are stored in every row, and rows made with others are dropped.
    """

    def __init__(self, path: Path, **settings: object) -> None:
        self._path, self._draft = path, path.with_suffix(".draft")
        self._settings = _text(settings)
        rows = read(self._draft) if self._draft.exists() else []
        self._rows = [row for row in rows if self._settings.items() <= row.items()]
        path.parent.mkdir(parents=True, exist_ok=True)

    def lacks(self, **cells: object) -> bool:
        """Whether no row has these cells yet."""
        return not any(_text(cells).items() <= row.items() for row in self._rows)

    def add(self, **cells: object) -> None:
        """Save one more row."""
        self._rows.append(self._settings | _text(cells))
        scratch = self._path.with_suffix(".writing")
        with scratch.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(self._rows[-1]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(self._rows)
        scratch.replace(self._draft)

    def finish(self) -> None:
        """Put the rows in the place of the stored results."""
        self._draft.replace(self._path)
