"""MkDocs hooks, which bring into the site what lies outside `docs/`: the README and the examples.

Links are written for reading the plain files, and are redirected here.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
COPIED = {"LICENSE": "LICENSE.txt", "CITATION.cff": "CITATION.txt"}


def _examples() -> str:
    page = "# Examples\n\nThese files are in the folder `examples` of a clone.\n"
    for path in sorted((ROOT / "examples").iterdir()):
        if not path.name.startswith(("_", ".")):
            page += f"\n## {path.name}\n"
            for file in sorted(path.iterdir()) if path.is_dir() else [path]:
                language = {".py": "python", ".c": "c"}.get(file.suffix, "text")
                page += f'\n```{language} title="{file.name}"\n{file.read_text("utf-8")}```\n'
    return page


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "examples.md", content=_examples()))
    for name, copy in COPIED.items():
        files.append(File.generated(config, copy, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    def example(link: re.Match[str]) -> str:
        return f"](examples.md#{(link[1] or 'examples').replace('.', '')})"

    for name, copy in COPIED.items():
        markdown = re.sub(rf"\]\((\.\./)?{name}\)", f"]({copy})", markdown)
    return re.sub(r"\]\((?:\.\./)?examples(?:/([^)/]+)[^)]*)?\)", example, markdown)
