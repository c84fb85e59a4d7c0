"""`pgzoo info`."""

from __future__ import annotations

import json
import os
import platform
from typing import Any

import click

from pgzoo._version import __version__
from pgzoo.kernels import _backends

_PACKAGES = {
    "numpy": "everything",
    "cffi": "the C back end",
    "numba": "the numba back end",
    "scipy": "pgzoo.scipy_method",
    "matplotlib": "plots",
    "torch": "pgzoo.connectors.torch",
    "distributed": "Dask clusters",
}


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def info(as_json: bool) -> None:
    """Show versions and back ends, and why one is missing."""
    try:
        active, problem = _backends.active(), None
    except ValueError as error:  # PGZOO_BACKEND names one that is missing.
        active, problem = None, str(error)
    facts: dict[str, Any] = {
        "pgzoo": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "cores": os.cpu_count(),
        "active": active,
        "backends": _backends.report(),
        "packages": {name: _version(name) for name in _PACKAGES},
    }
    if as_json:
        click.echo(json.dumps(facts))
    else:
        click.echo(f"pgzoo {__version__}, Python {facts['python']}")
        click.echo(f"{facts['platform']}, {facts['cores']} cores\n\nBack ends")
        for name, state in facts["backends"].items():
            click.echo(f"  {name:<12} {state}{', in use' if name == active else ''}")
        click.echo("\nPackages")
        for name, version in facts["packages"].items():
            click.echo(f"  {name:<12} {version or 'not installed; needed for ' + _PACKAGES[name]}")
    if problem:
        raise click.ClickException(problem)


def _version(name: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
