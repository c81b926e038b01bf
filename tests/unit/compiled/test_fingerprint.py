"""Whatever changes a function's machine code must change the name of its entry in the cache."""

import sys
from types import ModuleType

import pytest

from labrig.compiled import Entry, Table, announcing_compiles

SETTINGS = """
import enum, typing
import numpy as np
from labrig.compiled import Fixed, Rows, Struct, compiled, compiled_aside
GAIN = 2
SHIFT = np.int64(3)
WEIGHTS = np.array([5, 7])
class Mode(enum.IntEnum):
    PLAIN = 11
class Pair(typing.NamedTuple):
    low: int
    high: int
LIMITS = Pair(13, 17)
class Inner(Struct):
    x: int
    y: int
class Box(Struct):
    inner: Rows[Inner]
    value: int
@compiled
def scaled(x, factor=19):
    return factor * x
def adder(amount):
    return compiled(lambda x: x + amount)
added = adder(23)
UNUSED = 29
"""
ENTRY = """
def entry(box: package.settings.Box) -> int:
    constants = settings.GAIN + package.settings.SHIFT + settings.WEIGHTS[1] + settings.LIMITS.low
    return constants + settings.Mode.PLAIN.value + settings.added(settings.scaled(box.inner[0].y))
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Load the settings and the entry afresh, as a new process would. Return its result, and whether it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def run(source):
        package, settings = ModuleType("package"), ModuleType("settings")
        monkeypatch.setitem(sys.modules, "settings", settings)
        exec(source, vars(settings))
        package.settings, settings.package, compiles = settings, package, []
        exec(ENTRY, names := {"__name__": "settings", "package": package, "settings": settings})
        box = Table(settings.Box).fill(inner=Table(settings.Inner).fill(y=1))
        with announcing_compiles(lambda: compiles.append(True)):
            return Entry(names["entry"])(box), bool(compiles)

    return run


def test_each_change_that_reaches_the_code_is_noticed(run):
    result = 2 + 3 + 7 + 13 + 11 + 19 + 23
    assert run(SETTINGS) == (result, True)
    for old, new, change in [
        ("GAIN = 2", "GAIN = 102", 100),
        ("int64(3)", "int64(103)", 100),
        ("[5, 7]", "[5, 107]", 100),
        ("PLAIN = 11", "PLAIN = 111", 100),
        ("Pair(13", "Pair(113", 100),
        ("low: int\n    high: int", "high: int\n    low: int", 4),
        ("factor=19", "factor=119", 100),
        ("adder(23)", "adder(123)", 100),
        ("factor * x", "factor + x", 1),
        ("@compiled", "@compiled_aside", 0),
        ("x: int\n    y: int", "y: int\n    x: int", 0),
        ("y: int", "y: float", 0),
        ("class Box(Struct):", "class Box(Struct):\n    first: int", 0),
    ]:
        assert run(SETTINGS.replace(old, new)) == (result + change, True), new


def test_a_change_that_does_not_reach_the_code_costs_no_compile(run):
    result, _ = run(SETTINGS)
    assert run("# a comment\n" + SETTINGS.replace("UNUSED = 29", "UNUSED = 30")) == (result, False)
