"""Compile csrc/ into `pgzoo.kernels._native`: as hatchling's hook, or in place when run.

The module uses Python's stable ABI. If it cannot be compiled the install still succeeds, and a
note in the package says why.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent
PACKAGE = "pgzoo/kernels"
NOTE = "_build_failure.txt"
OLDEST_PYTHON, LIMITED_API = "cp310", "0x030A0000"
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
# Random numbers have the same bits everywhere only if each operation is rounded as written.
FLAGS = ["-std=gnu11", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]


def compile_into(folder: Path) -> None:
    """Compile the module into `folder`, using the current directory for scratch files."""
    from cffi import FFI

    # Relative paths keep object files inside the scratch directory.
    sources = Path(shutil.copytree(ROOT / "csrc", "csrc"))
    # The loops are vectorised by hand. CFLAGS may still ask for another level.
    optimisation = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O2", "-g0"]
    ffi = FFI()
    ffi.cdef(re.sub(r"(?m)^#.*", "", (sources / "pgzoo.h").read_text()))
    ffi.set_source(
        "_native",
        '#include "csrc/pgzoo.h"',
        sources=sorted(map(str, sources.glob("*.c"))),
        extra_compile_args=[*optimisation, *FLAGS, "-pthread", "-fvisibility=hidden"],
        extra_link_args=["-pthread"],
        libraries=["m"],
        define_macros=[] if FREE_THREADED else [("Py_LIMITED_API", LIMITED_API)],
        py_limited_api=not FREE_THREADED,
    )
    shutil.copy(ffi.compile(), folder)


def build(folder: Path) -> Path:
    """Put the module in the empty `folder`, or else the note on why not. Returns that file."""
    # In a process of its own, because that is how to catch what the compiler prints.
    with tempfile.TemporaryDirectory() as scratch:
        child = subprocess.run(
            [sys.executable, str(ROOT / "build.py"), str(folder)],
            cwd=scratch,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    if child.returncode == 0:
        return next(folder.iterdir())
    lines = child.stdout.strip().splitlines() or [f"exit status {child.returncode}"]
    causes = [line for line in lines if "error: " in line][:3] or lines[-1:]
    note = folder / NOTE
    note.write_text("\n".join(causes) + "\n", encoding="utf-8")
    return note


def build_in_place() -> Path:
    """Replace the last build in the source tree, without disturbing a process that uses it."""
    package = ROOT / PACKAGE
    with tempfile.TemporaryDirectory(dir=package, prefix=".build") as folder:
        built = build(Path(folder))
        result = built.replace(package / built.name)
    for stale in {package / NOTE, *package.glob("_native.*")} - {result}:
        stale.unlink(missing_ok=True)
    return result


class KernelHook(BuildHookInterface):  # type: ignore[misc]
    """Adds the module, or the note, to a wheel. An editable install gets it in place."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        from packaging.tags import sys_tags

        self.folder = tempfile.TemporaryDirectory()
        if version == "editable":
            result = build_in_place()
        else:
            result = build(Path(self.folder.name))
            build_data["force_include"][str(result)] = f"{PACKAGE}/{result.name}"
        if result.name == NOTE:
            self.app.display_warning(f"Installing without the C kernels: {result.read_text()}")
            return
        build_data["pure_python"] = False
        if FREE_THREADED:
            build_data["infer_tag"] = True
        else:
            # Only an audit of the finished wheel may promise manylinux or musllinux.
            platforms = (tag.platform for tag in sys_tags())
            platform = next(name for name in platforms if not name.startswith(("many", "musl")))
            build_data["tag"] = f"{OLDEST_PYTHON}-abi3-{platform}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        compile_into(Path(sys.argv[1]))
    elif (outcome := build_in_place()).name == NOTE:
        sys.exit(f"The C kernels were not built:{os.linesep}{outcome.read_text()}")
