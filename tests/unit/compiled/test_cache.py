import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from labrig.compiled.cache import prune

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


def entry_of(folder, name, days, ending="-" + "0" * 32):
    path = folder / f"{name}{ending}"
    path.write_bytes(bytes(100))
    os.utime(path, (time.time() - days * 86400,) * 2)
    return path


def test_pruning_drops_the_least_recently_used_and_nothing_of_anyone_elses(tmp_path):
    kept = {entry_of(tmp_path, "a", 0), entry_of(tmp_path, "b", 2), entry_of(tmp_path, "notes", 999, ".txt")}
    entry_of(tmp_path, "c", 3)
    entry_of(tmp_path, "draft", 4, f"-{'0' * 32}.{'f' * 32}")
    prune(tmp_path, most_bytes=250)
    assert set(tmp_path.iterdir()) == kept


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
    for stored in Path("кэш 1/compiled").iterdir():
        os.utime(stored, (time.time() - 86400,) * 2)
    assert run(2) == ["40"]
    assert any(time.time() - stored.stat().st_mtime < 600 for stored in Path("кэш 1/compiled").iterdir())
    assert run(2, value="7") == ["14"]  # a batch's code is specialised anew, from what numba compiled
    for stored in Path("кэш 1/compiled").iterdir():
        stored.write_bytes(stored.read_bytes()[:-9] + bytes(9))
    assert run(2) == ["compiling", "40"]
    forgotten = entry_of(Path("кэш 1/compiled"), "forgotten", days=91)
    assert run(30) == ["compiling", "600"]  # an edit in another file than the entry's
    assert not forgotten.exists()
    assert run(30, cache="main.py") == ["compiling", "600"]  # a file, so not even root can write into it
