"""Packages reach each other through named interfaces, and ``help()`` stands alone."""

import ast
import inspect
from collections import defaultdict
from pathlib import Path

import pytest

import lti
import spectra

ROOT = Path(lti.__file__).parents[1]
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (lti, spectra)
    for name in package.__all__
}
NAMED_TUPLE_METHODS = {"_asdict", "_fields", "_make", "_replace"}


def package_of(path):
    """The subpackage that holds a module: ``lti/laws``, or ``lti/queues/markov``."""
    parts = path.relative_to(ROOT).parent.parts
    return "/".join(parts[: 3 if parts[1:2] in (("queues",), ("decisions",)) else 2])


def private_names(tree):
    """The underscore names that a module defines, and those that it takes from other objects."""
    defined, used = set(), set()
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                defined.add(name)
            case ast.Attribute(_, name, ast.Store()):
                defined.add(name)
            case ast.Attribute(ast.Name("self" | "cls") | ast.Call(ast.Name("super"))):
                pass
            case ast.Attribute(_, name) | ast.alias(name):
                used.add(name)
    return defined, {name for name in used if name.startswith("_") and not name.endswith("__")}


def test_no_package_uses_the_private_members_of_another():
    defined, used = defaultdict(set), defaultdict(set)
    for path in [*ROOT.glob("lti/**/*.py"), *ROOT.glob("spectra/**/*.py")]:
        own, taken = private_names(ast.parse(path.read_text(encoding="utf-8")))
        defined[package_of(path)] |= own
        used[package_of(path)] |= taken - NAMED_TUPLE_METHODS
    ours = set().union(*defined.values())
    foreign = {package: (names & ours) - defined[package] for package, names in used.items()}
    assert {package: names for package, names in foreign.items() if names} == {}


def undocumented(function, doc):
    """The arguments of a function that ``doc`` does not name."""
    parameters = inspect.signature(function).parameters
    return [name for name in parameters if name not in ("self", "cls") and f"{name}:" not in doc]


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_public_function_gives_its_arguments_its_result_and_an_example(name):
    doc = inspect.getdoc(PUBLIC[name])
    assert undocumented(PUBLIC[name], doc) == []
    assert "Returns:" in doc
    assert ">>> " in doc


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_a_public_class_has_an_example_and_describes_its_members(name):
    assert ">>> " in PUBLIC[name].__doc__
    members = inspect.getmembers(PUBLIC[name], inspect.isfunction)
    assert [key for key, method in members if key[0] != "_" and not inspect.getdoc(method)] == []
