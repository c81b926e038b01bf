"""The journal against a kill at every single step, in the middle of writes too."""

import io

import h5py
import numpy as np

from labrig.storage.journal import JournaledFile


class Photographed(io.FileIO):
    """Keeps the file's bytes as they are at each moment at which a kill could come."""

    def __init__(self, path):
        super().__init__(path, "x+")
        self.moments, self.commits = [], 0

    def _photograph(self):
        with io.FileIO(self.name) as file:
            self.moments.append((self.commits, file.readall()))

    def write(self, data):
        written = super().write(data[: max(len(data) // 2, 40)])
        self._photograph()
        return written

    def truncate(self, size):
        super().truncate(size)
        self._photograph()


def test_a_kill_at_any_step_leaves_the_last_commit_or_the_next(tmp_path):
    with Photographed(tmp_path / "whole.h5") as raw:
        journal = JournaledFile(raw)
        with h5py.File(journal, "w", libver=("earliest", "v108")) as file:
            values = file.create_dataset("values", (0,), np.int64, maxshape=(None,), chunks=(7,))
            for commit in range(1, 9):  # enough chunks for the index to split
                values.resize((100 * commit,))
                values[-100:] = np.arange(100 * commit - 100, 100 * commit)
                file.attrs["commit"] = str(commit)
                file.flush()
                journal.commit()
                raw.commits = commit
    moments = [(commits, data) for commits, data in raw.moments if commits]
    assert len(moments) > 200
    outcomes = set()
    for commits, data in moments:
        (tmp_path / "killed.h5").write_bytes(data)
        with io.FileIO(tmp_path / "killed.h5", "r+") as killed:
            JournaledFile(killed).apply()
        with h5py.File(tmp_path / "killed.h5") as file:
            found = int(file.attrs["commit"])
            np.testing.assert_array_equal(file["values"], np.arange(100 * found))
        outcomes.add(found - commits)
    assert outcomes == {0, 1}
