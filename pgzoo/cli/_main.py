"""The entry point, which only gathers the commands."""

from __future__ import annotations

import click

from pgzoo._version import __version__
from pgzoo.cli._bench import bench
from pgzoo.cli._info import info
from pgzoo.cli._report import report
from pgzoo.cli._run import run


@click.group(
    commands=[run, report, bench, info],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pgzoo")
def main() -> None:
    """Minimise a black box in few queries."""
