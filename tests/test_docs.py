"""The manual's code runs, and its links lead somewhere.

The `python` blocks of a page run top to bottom as one script, in an empty folder. A block that
cannot run there is fenced as `py`, and must still compile.
"""

import re
import subprocess
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^ *```(?P<language>\w*)[^\n]*\n(?P<code>.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)|(?:src|href)=\"([^\"]+)\"|^\[[^\]]+\]: +(\S+)", re.M)


def script(text, language):
    """The blocks in `language`, each on the lines that it has in the page."""
    code = ""
    for block in FENCE.finditer(text):
        if block["language"] == language:
            code += "\n" * (text.count("\n", 0, block.start("code")) - code.count("\n"))
            code += textwrap.dedent(block["code"])
    return code


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*)", FENCE.sub("", page.read_text("utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`", "code", FENCE.sub("", page.read_text("utf-8")))
    broken = []
    for link in map("".join, LINK.findall(prose)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if re.match(r"\w+:", link):
            continue
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(link)
    return broken


def names(page):
    return page.name


@pytest.mark.parametrize(
    "page", [page for page in PAGES if script(page.read_text("utf-8"), "python")], ids=names
)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    path = tmp_path / f"page_{page.stem}.py"
    path.write_text(script(page.read_text("utf-8"), "python"), "utf-8")
    done = subprocess.run([sys.executable, path], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=names)
def test_links_resolve_and_the_other_code_compiles(page):
    assert broken_links(page) == []
    compile(script(page.read_text("utf-8"), "py"), page.name, "exec")


def test_these_checks_can_fail(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`\n```python\nx = y[0](1)\n```\n![](absent.png) [](#a-b) [](page.md#c) [](https://x)\n"
        "  ```python\n  z = x\n  ```\n"
    )
    assert broken_links(page) == ["absent.png", "page.md#c"]
    assert script(page.read_text(), "python") == "\n\nx = y[0](1)\n\n\n\nz = x\n"
