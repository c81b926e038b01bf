"""No module of the source imports itself by way of others, not even inside a function or for its types."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = {
    "labrig": "labrig",
    "drivers": "labrig.drivers",
    "gui": "labrig.gui",
    "sim_backend": "labrig.sim_backend",
    "starter": "starter",
}


def import_graph(root):
    """Map each module to the modules of the source that it imports."""
    paths = {
        ".".join([package, *path.relative_to(root / folder).with_suffix("").parts]): path
        for folder, package in PACKAGES.items()
        for path in (root / folder).rglob("*.py")
    }
    graph = {name.removesuffix(".__init__"): set() for name in paths}
    for name, path in paths.items():
        imported = graph[name.removesuffix(".__init__")]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names} & graph.keys()
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                members = (f"{base}.{alias.name}" for alias in node.names)
                imported |= {member if member in graph else base for member in members} & graph.keys()
    return graph


def test_the_source_has_no_circle():
    graph = import_graph(ROOT)
    assert "labrig.errors" in graph["labrig.verbs"]
    graphlib.TopologicalSorter(graph).prepare()  # its error lists the modules of a circle


def test_a_circle_is_found(tmp_path):
    (tmp_path / "gui").mkdir()
    (tmp_path / "gui/a.py").write_text("from . import b")
    (tmp_path / "gui/b.py").write_text("def late():\n    from labrig.gui.a import name")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(tmp_path)).prepare()
