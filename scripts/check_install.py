"""Install pgzoo in each way that it supports, and run it from outside the checkout.

    python scripts/check_install.py [CASE ...]

Each case has a clean environment of its own. Needs `build` and pip 23.1 or later.
"""

from __future__ import annotations

import argparse
import email
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NO_COMPILER = {"CC": "no-such-compiler"}
JOB = """
import sys
import numpy as np
import pgzoo

assert pgzoo.__file__.startswith(sys.prefix), pgzoo.__file__
weights = np.linspace(1, 3, 30)
for method in ("auto", "history-pars"):
    result = pgzoo.minimize(
        lambda x: weights @ (x - 1) ** 2, np.zeros(30), budget=1500, method=method, seed=0
    )
    assert result.fun < 1e-4, result
random = pgzoo.Stochastic(lambda x, seed: np.sum((x - 1) ** 2) + x.sum() * np.sin(seed))
assert abs(pgzoo.minimize(random, np.zeros(3), budget=1000, seed=0).x - 1).max() < 0.3
assert pgzoo.least_squares(lambda x: np.exp(x) - 2, np.zeros(3), budget=60).fun < 1e-8
disc = pgzoo.Constrained(lambda x: (x[0] + x[1], [x @ x - 2]))
assert abs(pgzoo.minimize(disc, [0.5, 0.0], budget=100).fun + 2) < 1e-4
print(pgzoo.kernels.active())
"""
SENSITIVE_TO_VERSIONS = (
    "cases", "command_line", "kernel_backends", "plot", "scipy_adapter", "umbridge", "vector_files",
    "workers",
)  # fmt: skip
"""The test files that run on the oldest and the newest dependencies."""


class Failed(Exception):
    """A case did not hold."""


def expect(holds: object, complaint: str) -> None:
    if not holds:
        raise Failed(complaint)


def run(*argv: str | Path, cwd: Path, **variables: str) -> str:
    """What a command prints. It inherits nothing that could lead it to the checkout."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PGZOO"))}
    done = subprocess.run(argv, cwd=cwd, env=inherited | variables, capture_output=True, text=True)
    command = " ".join(map(str, argv))
    expect(done.returncode == 0, f"{command}\n{done.stdout[-6000:]}{done.stderr[-3000:]}")
    return done.stdout


class Release:
    """The files of a release, each built when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def sdist(self) -> Path:
        return self._build("sdist", ROOT, "*.tar.gz")

    @cached_property
    def source(self) -> Path:
        """The sdist, unpacked."""
        with tarfile.open(self.sdist) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(self._folder / "source")
        return next((self._folder / "source").iterdir())

    @cached_property
    def wheel(self) -> Path:
        return self._build("wheel", self.source, "*.whl")

    def declared(self, field: str, pattern: str) -> list[re.Match[str]]:
        """The entries of a metadata field that match `pattern`."""
        metadata = email.message_from_bytes((self.source / "PKG-INFO").read_bytes())
        entries = metadata.get_all(field, [])
        return [match for entry in entries if (match := re.fullmatch(pattern, entry))]

    def pythons(self) -> list[str]:
        """The versions of Python that are declared, oldest first."""
        minors = self.declared("Classifier", r"Programming Language :: Python :: 3\.(\d+)")
        return [f"3.{minor}" for minor in sorted(int(match[1]) for match in minors)]

    def _build(self, kind: str, source: Path, pattern: str) -> Path:
        options = (f"--{kind}", "--no-isolation", "--outdir", self._folder)
        run(sys.executable, "-m", "build", *options, source, cwd=self._folder)
        return next(self._folder.glob(pattern))


class Environment:
    """A virtual environment that starts empty, and a folder to work in."""

    def __init__(self, folder: Path, python: str | Path = sys.executable) -> None:
        self.folder, self._bin = folder, folder / "venv" / "bin"
        self._prefix: tuple[str, ...] = ()
        self._variables: dict[str, str] = {}
        (folder / "model.py").write_text("def loss(x): return ((x - 1) ** 2).sum()\n")
        run(python, "-m", "venv", "--without-pip", "venv", cwd=folder)

    def install(self, *what: str | Path, **variables: str) -> None:
        self._pip("install", "--no-compile", *what, **variables)

    def uninstall(self, name: str) -> None:
        self._pip("uninstall", "--yes", name)

    def run(self, program: str, *words: str | Path) -> str:
        return run(*self._prefix, self._bin / program, *words, cwd=self.folder, **self._variables)

    def make_read_only(self) -> None:
        """Leave nowhere to write: not the package, the working folder, or the home folder."""
        run("chmod", "-R", "a-w", ".", cwd=self.folder)
        homes = ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
        self._variables = dict.fromkeys(homes, str(self.folder))
        if os.geteuid() == 0:  # Permissions bind root only without this capability.
            self._prefix = ("setpriv", "--inh-caps=-dac_override", "--bounding-set=-dac_override")
        writable = self.run("python", "-c", "import os; print(os.access('.', os.W_OK))")
        expect(writable.strip() == "False", "the folder could not be made read-only")

    def works(self, backend: str, **missing: str) -> str:
        """Check that it minimises on `backend`, and says why the `missing` ones are."""
        info = json.loads(self.run("pgzoo", "info", "--json"))
        for name, state in info["backends"].items():
            right = missing[name] in state if name in missing else state.startswith("ok")
            expect(right, f"pgzoo info says of {name}: {state}")
        used = self.run("python", "-c", JOB).strip()
        expect(used == info["active"] == backend, f"it ran on {used}, not on {backend}")
        line = "run --x0 0,0,0 --budget 200 --seed 0 --workers 1 --json model.py:loss"
        result = json.loads(self.run("pgzoo", *line.split()))
        expect(result["fun"] < 1e-4, f"pgzoo run stopped at {result['fun']}")
        return f"{backend} back end, Python {info['python']}, numpy {info['packages']['numpy']}"

    def _pip(self, *words: str | Path, **variables: str) -> None:
        pip = (sys.executable, "-m", "pip", "--python", self._bin / "python")
        run(*pip, *words, cwd=self.folder, **variables)


def wheel(release: Release, folder: Path) -> str:
    with zipfile.ZipFile(release.wheel) as archive:
        names = archive.namelist()
    for ending in ("pgzoo/py.typed", "/LICENSE", "/CITATION.cff"):
        expect(any(name.endswith(ending) for name in names), f"the wheel has no {ending}")
    strays = [name for name in names if not re.match(r"pgzoo(/|-.*\.dist-info/)", name)]
    expect(not strays, f"the wheel would also install {strays}")
    environment = Environment(folder)
    environment.install(release.wheel, **NO_COMPILER)
    return environment.works("c")


def sdist(release: Release, folder: Path) -> str:
    for name in ("LICENSE", "CITATION.cff", "pgzoo/py.typed"):
        expect((release.source / name).exists(), f"the sdist has no {name}")
    expect(not list(release.source.rglob("*.so")), "the sdist holds a compiled module")
    environment = Environment(folder)
    environment.install("--no-cache-dir", release.sdist)
    return environment.works("c")


def git(release: Release, folder: Path) -> str:
    """This case alone sees only what is committed."""
    environment = Environment(folder)
    environment.install(f"git+{ROOT.as_uri()}")
    return environment.works("c")


def no_compiler(release: Release, folder: Path) -> str:
    return _uncompiled(release, folder).works("numba", c=NO_COMPILER["CC"])


def no_numba(release: Release, folder: Path) -> str:
    environment = _uncompiled(release, folder)
    environment.uninstall("numba")
    return environment.works("numpy", c=NO_COMPILER["CC"], numba="No module named 'numba'")


def read_only(release: Release, folder: Path) -> str:
    """On numba, the one back end that would write a cache."""
    environment = _uncompiled(release, folder)
    environment.make_read_only()
    return environment.works("numba", c=NO_COMPILER["CC"])


def oldest(release: Release, folder: Path) -> str:
    """Every dependency at its declared minimum, apart from PyTorch."""
    floor = r"([\w\[\]-]+)>=([\d.]+)(; extra == '(plot|dask|scipy)')?"
    pins = [f"{match[1]}=={match[2]}" for match in release.declared("Requires-Dist", floor)]
    return _tested(release, folder, release.pythons()[0], pins)


def newest(release: Release, folder: Path) -> str:
    return _tested(release, folder, release.pythons()[-1], [])


def _uncompiled(release: Release, folder: Path) -> Environment:
    environment = Environment(folder)
    environment.install(release.source, **NO_COMPILER)
    return environment


def _tested(release: Release, folder: Path, version: str, pins: list[str]) -> str:
    environment = Environment(folder, _find_python(version))
    tools = ("hypothesis", "psutil", "pytest", "umbridge")
    environment.install(f"{release.source}[plot,dask,scipy]", *pins, *tools)
    outcome = environment.works("c")
    shutil.copytree(release.source / "tests", folder / "tests")
    files = (
        str(file.relative_to(ROOT))
        for name in SENSITIVE_TO_VERSIONS
        for file in ROOT.glob(f"tests/**/test_{name}.py")
    )
    report = environment.run("pytest", "-q", "--tb=short", "--disable-warnings", *files)
    return f"{outcome}; {report.splitlines()[-1]}"


def _find_python(version: str) -> str | Path:
    name = f"python{version}"
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    # pyenv's own first, since its shim on PATH runs only a version that is selected.
    found = next(pyenv.glob(f"versions/{version}.*/bin/{name}"), None) or shutil.which(name)
    if found is None:
        raise Failed(f"{name} is neither on PATH nor installed by pyenv")
    return found


CASES: dict[str, Callable[[Release, Path], str]] = {
    case.__name__.replace("_", "-"): case
    for case in (wheel, sdist, git, no_compiler, no_numba, read_only, oldest, newest)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    names = parser.parse_args().cases or list(CASES)
    if unknown := [name for name in names if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}")
    failures = 0
    with tempfile.TemporaryDirectory(prefix="pgzoo-release-") as built:
        release = Release(Path(built))
        for name in names:
            began = time.monotonic()
            with tempfile.TemporaryDirectory(prefix=f"pgzoo-{name}-") as folder:
                try:
                    outcome = f"ok: {CASES[name](release, Path(folder).resolve())}"
                except Failed as failure:
                    failures += 1
                    outcome = f"FAILED: {failure}"
            print(f"{name:<12}{time.monotonic() - began:4.0f} s  {outcome}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
