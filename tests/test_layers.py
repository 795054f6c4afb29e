"""Imports flow one way. Those inside functions, and those for annotations alone, count too."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path
from pkgutil import iter_modules

import pytest

SOURCE = Path(__file__).parents[1] / "src"
STAGES = ["plan", "scenarios", "methods", "config", "execute", "summarise", "draw", "report", "reference"]
LIBRARY = [
    "checks",
    "tables",
    "numerics",
    "stable",
    "residual",
    "base",
    "ensemble",
    "run",
    "discovery",
    "adapters",
    "cli",
]


def promises():
    """Each package's sentence that begins with "May import"."""
    for path in sorted(SOURCE.glob("*/*/**/__init__.py")):
        docstring = ast.get_docstring(ast.parse(path.read_bytes())) or ""
        if sentence := re.search(r"May\s+import\s(.*?)\.(\s|$)", docstring, re.DOTALL):
            yield path.parent.relative_to(SOURCE).as_posix(), " ".join(sentence[1].split())


PROMISES = dict(promises())
ALLOWS_ALL = re.compile("any of|every stage|stages up to|the rest of")
"""A sentence that allows all lower layers or all earlier stages is enforced by their order alone."""


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden_imports(folder, forbidden):
    paths = sorted((SOURCE / folder).rglob("*.py"))
    assert paths, f"{folder} has no modules"
    return [
        f"{path.relative_to(SOURCE)} imports {name}"
        for path in paths
        for name in imported_names(path.read_bytes(), ".".join(path.relative_to(SOURCE).parent.parts))
        if any(f"{name}.".startswith(f"{module}.") for module in forbidden)
    ]


def test_each_form_of_import_is_seen():
    source = "import a.b\nfrom a import c\ndef later():\n    from ..d import e\n    from . import f"
    assert list(imported_names(source, "a.stage")) == ["a.b", "a.c", "a.d.e", "a.stage.f"]


def test_the_library_never_imports_the_replication():
    assert forbidden_imports("ecit", ["ecit_paper"]) == []


@pytest.mark.parametrize("layer", LIBRARY)
def test_a_layer_imports_only_lower_ones(layer):
    higher = [f"ecit.{name}" for name in [*LIBRARY[LIBRARY.index(layer) + 1 :], "api"]]
    assert forbidden_imports(f"ecit/{layer}", higher) == []
    assert f"ecit/{layer}" in PROMISES, "its docstring must say what it may import"


@pytest.mark.parametrize("folder", [name for name in PROMISES if not ALLOWS_ALL.search(PROMISES[name])])
def test_a_package_imports_only_the_siblings_that_its_docstring_names(folder):
    parent, promise = Path(folder).parent, PROMISES[folder]
    siblings = {module.name for module in iter_modules([str(SOURCE / parent)])} - {Path(folder).name}
    unnamed = {name for name in siblings - set(re.findall(r"\w+", promise)) if not name.startswith("_")}
    assert forbidden_imports(folder, [".".join([*parent.parts, name]) for name in unnamed]) == []


def test_each_package_of_the_library_is_a_layer():
    assert {path.parent.name for path in SOURCE.glob("ecit/*/*.py")} == set(LIBRARY)


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_imports_only_earlier_ones(stage):
    later = [f"ecit_paper.{name}" for name in STAGES[STAGES.index(stage) + 1 :]]
    assert forbidden_imports(f"ecit_paper/{stage}", [*later, "ecit_paper.commands"]) == []


def test_each_package_of_the_replication_is_a_stage():
    assert {path.parent.name for path in SOURCE.glob("ecit_paper/*/*.py")} == set(STAGES)
