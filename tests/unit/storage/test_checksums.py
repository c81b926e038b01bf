"""Whichever block of a file is zeroed or cut, nothing wrong is read from it."""

import io
import shutil

import h5py
import numpy as np
import pytest

from labrig.errors import InputError
from labrig.storage import checksums
from labrig.storage.hdf5 import FORMAT_VERSION, Store, check_file, has_checksums, open_hdf5, recover

VALUES = np.arange(1.0, 30_001)


def write(path, commits=3):
    """Return the store still open, after `commits` commits."""
    with Store.creating(path) as store:
        store.file.attrs.update(format_version=FORMAT_VERSION, status="running")
        values = store.file.create_dataset("values", (0,), float, maxshape=(None,), chunks=(700,))
    for part in np.array_split(VALUES, commits):
        values.resize((len(values) + len(part),))
        values[-len(part) :] = part
        store.file.attrs["text"] = "x" * len(values)
        store.commit()
    return store


def read_rightly(path):
    with open_hdf5(path) as file:
        np.testing.assert_array_equal(file["values"], VALUES)
        assert file.attrs["text"] == "x" * len(VALUES)


@pytest.fixture(params=["closed", "killed"])
def whole(request, tmp_path):
    store = write(tmp_path / "a.h5")
    killed = (tmp_path / "a.h5").read_bytes() + b"written after the last commit"
    store.close()
    return killed if request.param == "killed" else (tmp_path / "a.h5").read_bytes()


def damaged_copies(whole, size=4096):
    for start in range(0, len(whole) - 32, size):
        yield whole[:start] + bytes(len(whole[start : start + size])) + whole[start + size :]
        yield whole[:start].ljust(len(whole), b"\0")
        yield whole[:start]


def test_every_damaged_copy_is_refused(tmp_path, whole):
    path = tmp_path / "copy.h5"
    path.write_bytes(whole)
    assert check_file(path) == []
    read_rightly(path)
    for copy in damaged_copies(whole):
        path.write_bytes(copy)
        for use in (check_file, recover) if copy != whole else ():
            with pytest.raises(InputError, match=r"copy\.h5"):
                use(path)
        assert path.read_bytes() == copy


def test_a_block_is_checked_when_it_is_read(tmp_path, whole):
    """That is all the checking that a very large file gets as it is opened."""
    refused = 0
    for copy in damaged_copies(whole, 8192):
        (tmp_path / "copy.h5").write_bytes(copy)
        try:
            read_rightly(tmp_path / "copy.h5")
        except InputError:
            refused += 1
    assert refused > 100


def test_a_file_that_another_program_changed_opens_with_a_warning(tmp_path):
    write(tmp_path / "a.h5").close()
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["remark"] = "mine"
    assert "cannot check" in check_file(tmp_path / "a.h5")[0]
    read_rightly(tmp_path / "a.h5")


def test_a_very_long_file_gets_its_table_when_it_is_closed_or_recovered(tmp_path, monkeypatch):
    monkeypatch.setattr(checksums, "_MOST_BLOCKS_WHILE_WRITING", 2)
    store = write(tmp_path / "a.h5")
    killed = shutil.copy(tmp_path / "a.h5", tmp_path / "killed.h5")
    store.close()
    assert (check_file(killed), has_checksums(killed), recover(killed)) == ([], False, "interrupted")
    for path in (killed, tmp_path / "a.h5"):
        assert (check_file(path), has_checksums(path)) == ([], True)
        read_rightly(path)


def test_writing_goes_on_while_the_file_cannot_be_shortened(tmp_path, monkeypatch):
    """Windows refuses that while any program has the file mapped."""

    class Mapped(io.FileIO):
        is_mapped = True

        def truncate(self, size):
            if self.is_mapped:
                raise OSError(22, "The file has a user-mapped section open")
            return super().truncate(size)

    write(tmp_path / "plain.h5", commits=20).close()
    with monkeypatch.context() as patched:
        patched.setattr(io, "FileIO", Mapped)
        store = write(tmp_path / "a.h5", commits=20)
    killed = shutil.copy(tmp_path / "a.h5", tmp_path / "killed.h5")
    Mapped.is_mapped = False
    store.close()
    for path in (killed, tmp_path / "a.h5"):
        assert check_file(path) == []
        read_rightly(path)
    size = (tmp_path / "plain.h5").stat().st_size
    assert (tmp_path / "a.h5").stat().st_size == size
    assert killed.stat().st_size < size + 2**18  # one journal is left over, and not one for each commit
