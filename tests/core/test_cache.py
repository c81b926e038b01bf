import os
import subprocess
import sys
from pathlib import Path

MAIN = """
from labrig.compiled import Entry, Struct, Table, announcing_compiles
from law import law
class Box(Struct):
    value: int
@Entry
def entry(box: Box) -> int:
    return law(box.value)
with announcing_compiles(lambda: print("compiling")):
    print(entry(Table(Box).fill(value=20)))
"""


def test_a_stale_damaged_or_unwritable_cache_changes_nothing(folder):
    def run(factor, cache="кэш 1"):
        Path("law.py").write_text(
            f"from labrig.compiled import compiled\n@compiled\ndef law(x):\n  return {factor}*x\n"
        )
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return subprocess.check_output([sys.executable, "-B", "main.py"], env=environment, text=True).split()

    Path("main.py").write_text(MAIN)
    assert run(2) == ["compiling", "40"]
    assert run(2) == ["40"]
    (stored,) = Path("кэш 1/compiled").iterdir()
    stored.write_bytes(stored.read_bytes()[:-9] + bytes(9))
    assert run(2) == ["compiling", "40"]
    assert run(3) == ["compiling", "60"]  # an edit in another file than the entry's
    assert run(3, cache="main.py") == ["compiling", "60"]  # a file, so not even root can write into it
