"""Kill all of a run's processes at a random moment, 100 times or as often as given, and check each file.

Every other run is unpaced, so that many kills fall within a write.
"""

import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from watching import launch

import labrig
from labrig.storage.hdf5 import recover


def recorded_s(path):
    try:
        return labrig.load(path).span_s[1]
    except labrig.LabrigError:
        return 0.0


def kill_once(path, wait_s, fast):
    """Returns the most that the run can have lasted: it begins only after its file does."""
    process = launch("run", "hub", "--duration", "1h", "--out", path, *["--fast"] * fast)
    began = time.perf_counter()
    while not path.exists():
        began = time.perf_counter()
        time.sleep(0.005)
    while not recorded_s(path):
        time.sleep(0.05)
    (loop,) = process.children()
    time.sleep(wait_s)
    loop.suspend()  # or it would close the file itself
    ran_s = time.perf_counter() - began
    for each in (process, loop):
        each.kill()
    process.wait()
    return ran_s


def main(folder, kills):
    rng, losses_s, journals = np.random.default_rng(0), [], 0
    true_u = labrig.run("hub", duration="3 s", fast=True, out=folder / "true.h5").u
    for number in range(kills):
        path, fast = folder / "killed.h5", number % 2
        reached_s = kill_once(path, rng.uniform(0, 1.5), fast)
        recording = labrig.load(path)
        assert recording.status == "interrupted"
        journals += b"labrigJ1" in path.read_bytes()[-32:]
        recover(path)
        with h5py.File(path) as file:
            assert file.attrs["status"] == "interrupted"
            np.testing.assert_array_equal(file["time"], np.arange(recording.samples) / 50e3)
            np.testing.assert_array_equal(file["u"][: len(true_u)], true_u[: recording.samples])
            assert np.abs(file["u"][-1]).min() > 0
        losses_s += [] if fast else [reached_s - recording.span_s[1]]
        path.unlink()
    print(f"{kills} of {kills} files opened whole and were recovered; {journals} were killed in mid-commit.")
    print(f"No paced run lost more than {max(losses_s):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 100)
