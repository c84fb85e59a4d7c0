"""The objective that a command line names: a Python function, a model server or a program."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import json
import os
import re
import shutil
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle

import pgzoo
from pgzoo.connectors._host import RemoteTraceback, users_traceback
from pgzoo.connectors._simulator import Simulator
from pgzoo.oracles._callables import offers
from pgzoo.oracles._difference import FiniteDifference
from pgzoo.oracles._injected import Distortion

_FUNCTION = re.compile(r"(?P<module>.+\.py|[^\W\d][\w.]*):(?P<name>[^\W\d][\w.]*)")
_SERVER = re.compile(r"https?://", re.IGNORECASE)
_SEED = re.compile(r"^\{seed\}$|(?<==)\{seed\}")
"""Elsewhere in an argument it may be the program's own, as in an awk script."""
_OPTIONS = {
    "a Python function": ("batched",),
    "a UM-Bridge model": (
        "timeout",
        "model",
        "model_output",
        "config",
        "gives",
        "proxy",
        "outputs",
    ),
    "a program that is kept alive": ("timeout", "keep_alive", "gives", "outputs"),
    "a program": (
        "timeout",
        "stdin",
        "line",
        "outputs",
        "template",
        "include",
        "output_file",
        "require",
    ),
}


def open_objective(
    words: Sequence[str], given: dict[str, Any], token_variable: str, stack: ExitStack, named: bool
) -> Any:
    """The oracle or callable that `words` name. `given` holds its options that are set.

    `named` says that a function is to get dicts.
    """
    first = words[0]
    if is_server(first):
        _refuse_others("a UM-Bridge model", given, words[1:])
        return stack.enter_context(_model(first, os.environ.get(token_variable) or None, **given))
    if is_function(first):
        _refuse_others("a Python function", given, words[1:])
        function = load_function(first, named)
        return pgzoo.Function(function, batched=True) if given else function
    if first.endswith(".py") and not os.access(first, os.X_OK):
        raise ValueError(
            f"name the function, as in {first}:loss, or run the file as a program: python {first}"
        )
    if given.get("keep_alive"):
        _refuse_others("a program that is kept alive", given)
        own = {name: value for name, value in given.items() if name != "keep_alive"}
        return stack.enter_context(pgzoo.Process(words, **own))
    _refuse_others("a program", given)
    own = {"templates" if name == "template" else name: value for name, value in given.items()}
    return pgzoo.Command(words, **own)


def asks_for_seed(words: Sequence[str]) -> bool:
    """Whether `{seed}` is an argument of a program, or follows an equals sign in one."""
    return any(map(_SEED.search, words[1:]))


def with_seeds(objective: Any, words: Sequence[str]) -> Any:
    """`objective`, as a `Stochastic` one if it is a program whose `words` ask for a seed."""
    if not asks_for_seed(words):
        return objective
    if not isinstance(objective, pgzoo.Command) or gives(objective) != "value":
        raise ValueError(
            "{seed} is for a program that is run for each point and gives one value. With "
            "--keep-alive, constraints or a fit, write a fixed seed in its place"
        )
    objective._seed_place = _SEED
    return pgzoo.Stochastic(objective)


def is_function(word: str) -> bool:
    """Whether an objective that starts with `word` is a Python function."""
    return bool(_FUNCTION.fullmatch(word)) and not os.path.isfile(word)


def is_server(word: str) -> bool:
    """Whether an objective that starts with `word` is a UM-Bridge model."""
    return bool(_SERVER.match(word))


def files(words: Sequence[str]) -> list[str]:
    """The paths that an objective, once it is open, may be read from. Not all need exist."""
    match = _FUNCTION.fullmatch(words[0])
    if match and not os.path.isfile(words[0]):
        module = match["module"]
        if module.endswith(".py"):
            return [module]
        return [getattr(sys.modules.get(module), "__file__", None) or ""]
    arguments = [path for word in words[1:] for path in (word, word.partition("=")[2])]
    return [shutil.which(words[0]) or words[0], *arguments]


def _refuse_others(kind: str, given: dict[str, Any], extra: Sequence[str] = ()) -> None:
    if extra:
        raise ValueError(f"{kind} takes no arguments, but {extra[0]!r} follows it")
    for name in given:
        if name not in _OPTIONS[kind]:
            users = ", or ".join(other for other, names in _OPTIONS.items() if name in names)
            raise ValueError(f"--{name.replace('_', '-')} is for {users}. This is {kind}")


def _model(
    url: str,
    token: str | None,
    model: str | None = None,
    model_output: int | None = None,
    config: str = "{}",
    gives: str | None = None,
    timeout: float | None = None,
    **route: Any,
) -> Any:
    try:
        settings = json.loads(config)
    except (ValueError, RecursionError) as error:
        raise ValueError(f'--config must be JSON, such as {{"level": 2}}: {error}') from None
    return pgzoo.UMBridge(
        url,
        model,
        output=model_output,
        config=settings,
        derivatives=None if gives is None else gives != "values",
        timeout=timeout,
        token=token,
        **route,
    )


def load_function(source: str, named: bool = False) -> Any:
    """What `file.py:name` or `package.module:name` names: a callable or an oracle."""
    match = _FUNCTION.fullmatch(source)
    if not match:
        raise ValueError(f"{source!r} is not of the form file.py:function")
    module = match["module"]
    if module.endswith(".py"):
        if not os.path.isfile(module):
            raise ValueError(f"there is no file {module}")
        module = os.path.abspath(module)
    loaded = _Loaded(module, match["name"], os.getcwd())
    if not _is_transparent(loaded.target, named):
        return loaded
    if os.path.isabs(module):
        cloudpickle.register_pickle_by_value(_import(module, os.getcwd()))
    return loaded.target


def _is_transparent(target: Any, named: bool) -> bool:
    """Whether a run must see `target` as it is: to count what it wraps, or to give it names."""
    if isinstance(target, FiniteDifference | Distortion):
        return True
    if not type(target).__module__.startswith(("pgzoo.oracles.", "pgzoo.connectors._")):
        return False
    scalar = offers(target, "values") or offers(target, "derivatives")
    return named or not scalar or gives(target) != "value"


def gives(objective: Any) -> str:
    """What its `outputs` make of an objective: "value", "constraints" or "residuals"."""
    return objective._layout.gives if isinstance(objective, Simulator) else "value"


class _Loaded:
    """Stands for an object in the user's module. A worker loads the module for itself."""

    def __init__(self, module: str, name: str, folder: str) -> None:
        self._source = module, name, folder
        loaded = _import(module, folder)
        try:
            self.target: Any = functools.reduce(getattr, name.split("."), loaded)
        except AttributeError:
            own = [
                key
                for key, value in vars(loaded).items()
                if callable(value) and getattr(value, "__module__", None) == loaded.__name__
            ]
            raise ValueError(f"{module} has no {name!r}. It defines {own[:20]}") from None
        if any(offers(self.target, method) for method in ("values", "derivatives")):
            self.values = getattr(self.target, "values", None)
            self.derivatives = getattr(self.target, "derivatives", None)
            self.batched = getattr(self.target, "batched", True)
        elif not (callable(self.target) or _is_transparent(self.target, False)):
            raise ValueError(f"{name} in {module} is not a function")

    def __reduce__(self) -> tuple[Any, ...]:
        return _Loaded, self._source

    def __call__(self, x: Any) -> Any:
        return self.target(x)


@functools.cache
def _import(module: str, folder: str) -> ModuleType:
    """Import as `python file.py` or `python -m module` would, but not as `__main__`."""
    is_file = os.path.isabs(module)
    sys.path.insert(0, os.path.dirname(module) if is_file else folder)
    try:
        return _import_file(module) if is_file else importlib.import_module(module)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            hint = "For a file, write file.py:function"
            raise ValueError(f"there is no module {module}. {hint}") from None
        raise ValueError(f"cannot load {module}:\n{users_traceback(error)}") from None


def _import_file(path: str) -> ModuleType:
    name = os.path.basename(path).removesuffix(".py")
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def origin(error: BaseException) -> str:
    """Where the user's Python raised the exception behind `error`, or nothing if it did not."""
    cause = error.__cause__
    if cause is None or isinstance(cause, pgzoo.PgzooError):  # A connector has said it all.
        return ""
    remote = cause
    while remote.__cause__ is not None and not isinstance(remote, RemoteTraceback):
        remote = remote.__cause__
    return str(remote) if isinstance(remote, RemoteTraceback) else users_traceback(cause)
