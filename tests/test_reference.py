"""Every public name explains itself in numpydoc's form, and its example runs."""

import doctest
import enum
import inspect
import pathlib
import re

import numpy as np
import pytest

import pgzoo
import pgzoo.connectors.torch

MODULES = pgzoo, pgzoo.plot, pgzoo.kernels, pgzoo.problems, pgzoo.theory, pgzoo.connectors.torch
PUBLIC = {
    f"{module.__name__}.{name}": thing
    for module in MODULES
    for name in module.__all__
    if callable(thing := getattr(module, name))
}
REFERENCE = (pathlib.Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")


def explained(thing):
    """The names that head an entry under Parameters or Attributes."""
    sections = re.findall(
        r"(?ms)^(?:Parameters|Attributes)\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(thing)
    )
    heads = re.findall(r"(?m)^\S[^:\n]*", "\n".join(sections))
    return set(re.findall(r"\w+", " ".join(heads)))


def arguments(thing):
    if isinstance(thing, enum.EnumMeta):
        return set(thing.__members__)
    if inspect.isclass(thing) and (issubclass(thing, Exception) or "Oracle" in thing.__name__):
        return set()
    return {name for name in inspect.signature(thing).parameters if not name.startswith("_")}


@pytest.mark.parametrize("name", PUBLIC)
def test_it_is_in_the_reference_with_every_argument(name):
    thing = PUBLIC[name]
    assert f"::: {name}\n" in REFERENCE
    assert arguments(thing) - explained(thing) == set()
    assert inspect.isclass(thing) or "\nReturns\n-------\n" in inspect.getdoc(thing)


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    thing, names = PUBLIC[name], {"np": np, "pgzoo": pgzoo, "pathlib": pathlib}
    members = vars(thing).values() if inspect.isclass(thing) else ()
    text = "\n\n".join(inspect.getdoc(one) or "" for one in (thing, *filter(callable, members)))
    if "localhost:4242" in text:
        text = text.replace("http://localhost:4242", request.getfixturevalue("example_server"))
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed
