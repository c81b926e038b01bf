"""No class name is defined twice in the source, so that a search for a name finds one class."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = ("labrig", "drivers", "gui", "sim_backend", "starter", "benchmarks")


def repeated_class_names(root):
    """Map each class name that is defined more than once to the files that define it."""
    files = defaultdict(list)
    for folder in FOLDERS:
        # The benchmarks keep their peers, which are not our source, in these two folders.
        for path in sorted(
            each for each in (root / folder).rglob("*.py") if not {".brian2", ".released"} & {*each.parts}
        ):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    files[node.name].append(path.relative_to(root).as_posix())
    return {name: paths for name, paths in files.items() if len(paths) > 1}


def test_no_class_name_is_defined_twice():
    assert all((ROOT / folder).is_dir() for folder in FOLDERS)
    assert repeated_class_names(ROOT) == {}


def test_a_repeated_name_is_found_with_its_files(tmp_path):
    for folder in FOLDERS:
        (tmp_path / folder).mkdir()
    (tmp_path / "labrig" / "a.py").write_text("class Twice: ...\nclass Once: ...\n")
    (tmp_path / "gui" / "b.py").write_text("def build():\n    class Twice: ...\n")
    assert repeated_class_names(tmp_path) == {"Twice": ["labrig/a.py", "gui/b.py"]}
