import os
import subprocess
import sys
from pathlib import Path

import pytest

MAIN = """
import sys
from labrig.compiled import Entry, Fixed, Struct, Table, announcing_compiles
from law import law
class Box(Struct):
    value: Fixed[int]
@Entry
def entry(box: Box) -> int:
    return law(box.value)
with announcing_compiles(lambda: print("compiling")):
    print(entry(Table(Box, 1, int(sys.argv[1])).fill(value=int(sys.argv[2]))))
"""


@pytest.mark.parametrize("lanes", ["1", "2"])
def test_a_stale_damaged_or_unwritable_cache_changes_nothing(folder, lanes):
    def run(factor, value="20", cache="кэш 1"):
        Path("law.py").write_text(
            f"from labrig.compiled import compiled\n@compiled\ndef law(x):\n  return {factor}*x\n"
        )
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-B", "main.py", lanes, value]
        return subprocess.check_output(command, env=environment, text=True).split()

    Path("main.py").write_text(MAIN)
    assert run(2) == ["compiling", "40"]
    assert run(2) == ["40"]
    assert run(2, value="7") == ["14"]  # a batch's code is fitted anew, from what numba compiled
    for stored in Path("кэш 1/compiled").iterdir():
        stored.write_bytes(stored.read_bytes()[:-9] + bytes(9))
    assert run(2) == ["compiling", "40"]
    assert run(3) == ["compiling", "60"]  # an edit in another file than the entry's
    assert run(3, cache="main.py") == ["compiling", "60"]  # a file, so not even root can write into it
