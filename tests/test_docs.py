"""The manual's code runs, and its links lead somewhere.

The `python` blocks of a page run top to bottom as one script, and so do its `sh` blocks, in a copy
of the examples. Blocks of `text` show a file or an output.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED = ROOT / "tests" / "data" / "programs"
"""For each release, the `python` blocks of each page of its manual."""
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


def having(language):
    return [page for page in PAGES if script(page.read_text("utf-8"), language)]


@pytest.fixture
def run(tmp_path, request, monkeypatch):
    def run(program, code):
        if "localhost:4242" in code:
            code = code.replace("http://localhost:4242", request.getfixturevalue("example_server"))
        (tmp_path / "page").write_text(code, "utf-8")
        done = subprocess.run([*program, "page"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return run


@pytest.mark.parametrize("page", having("python"), ids=names)
def test_code_runs(page, run):
    run([sys.executable], script(page.read_text("utf-8"), "python"))


@pytest.mark.parametrize("page", having("sh"), ids=names)
def test_commands_run(page, run, tmp_path):
    """`make` only says what it would do, and `scripts/check_install.py` stands for `pip`."""
    code = script(page.read_text("utf-8"), "sh")
    for program in ("cc", "ngspice"):
        if f"{program} -" in code and not shutil.which(program):
            pytest.skip(f"needs {program}")
    for file in [*ROOT.glob("examples/*.*"), *ROOT.glob("examples/ngspice/*")]:
        shutil.copy(file, tmp_path)
    code = re.sub(r"(?m)^make ", f"make -n -C {shlex.quote(str(ROOT))} ", code)
    run(["sh", "-e"], re.sub(r"(?m)^pip install .*", "", code))


@pytest.mark.parametrize("program", sorted(RELEASED.glob("*/*.txt")), ids=names)
def test_the_programs_of_earlier_manuals_run_unchanged(program, run):
    run([sys.executable], program.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=names)
def test_links_resolve_and_no_code_goes_unrun(page):
    assert broken_links(page) == []
    languages = {block["language"] for block in FENCE.finditer(page.read_text("utf-8"))}
    assert languages <= {"python", "sh", "text"}


def test_these_checks_can_fail(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`\n```python\nx = y[0](1)\n```\n![](absent.png) [](#a-b) [](page.md#c) [](https://x)\n"
        "  ```python\n  z = x\n  ```\n"
    )
    assert broken_links(page) == ["absent.png", "page.md#c"]
    assert script(page.read_text(), "python") == "\n\nx = y[0](1)\n\n\n\nz = x\n"
