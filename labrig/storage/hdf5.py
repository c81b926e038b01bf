"""labrig's own HDF5 files: holding one for writing, opening one safely, and closing one that its writer could not."""

import contextlib
import io
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from ..errors import InputError, RunError
from ..system import try_lock
from .journal import JournaledFile

FORMAT_VERSION = 1
_HDF5_FORMATS = ("earliest", "v108")  # every HDF5 reader opens these, and they keep no "in use" flag
# Left to HDF5, its caches fill with what is never read again, and memory creeps up for half an hour.
_CHUNK_CACHE_BYTES, _INDEX_CACHE_BYTES = 2**20, 2**18


def _limit_index_cache(file: h5py.File) -> None:
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = config.max_size = _INDEX_CACHE_BYTES
    file.id.set_mdc_config(config)


class Store:
    """An HDF5 file held for writing. What was committed survives a kill; `close` commits too."""

    def __init__(self, path: Path, raw: io.FileIO, mode: str, power_safe: bool) -> None:
        self.path, self._raw = path, raw
        try:
            if not any(try_lock(raw, writing=True) or time.sleep(0.02) for _ in range(10)):  # type: ignore[func-returns-value]
                raise RunError(
                    f"{path} is being written, or is open in another program. Try again afterwards."
                )
            self._journal = JournaledFile(raw, power_safe)
            self._journal.apply()
            self.file = h5py.File(self._journal, mode, libver=_HDF5_FORMATS, rdcc_nbytes=_CHUNK_CACHE_BYTES)
            _limit_index_cache(self.file)
        except BaseException:
            raw.close()
            raise

    @classmethod
    def reopen(cls, path: Path, power_safe: bool = False) -> Self:
        try:
            return cls(path, io.FileIO(path, "r+"), "r+", power_safe)
        except OSError as error:
            raise RunError(
                f"{path}: cannot be changed ({error.strerror or error}). Copy it to a folder of yours."
            ) from None

    def commit(self) -> None:
        if self.file:
            self.file.flush()
        try:
            self._journal.commit()
        except OSError as error:
            raise RunError(
                f"{self.path}: writing failed ({error.strerror or error}). What came before is kept. "
                "Free some space, or check the disk."
            ) from None

    def close(self) -> None:
        with self._raw:
            self.file.close()
            self.commit()


def _check_version(file: h5py.File, path: Path) -> None:
    found = file.attrs.get("format_version")
    if not isinstance(found, np.integer):
        raise InputError(f"{path}: this HDF5 file was not written by labrig. Export its traces as CSV.")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format_version is {found}, and this labrig reads up to {FORMAT_VERSION}. Update labrig."
        )


@contextlib.contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """For reading. It takes no lock and changes nothing, so it cannot harm a run that is writing the file."""
    try:
        with io.FileIO(path) as raw, h5py.File(JournaledFile(raw), "r") as file:
            _check_version(file, path)
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Check its name and folder."
            ) from None
        if is_being_written(path):
            raise RunError(
                f"{path} changed while it was read: it is still being written. Try again."
            ) from None
        raise InputError(
            f"{path}: it is not a labrig file, or is damaged or cut short. If it is a copy, copy it anew."
        ) from None


def is_being_written(path: Path) -> bool:
    with io.FileIO(path) as raw:
        return not try_lock(raw, writing=False)


def status_of(file: h5py.File, path: Path) -> str:
    status = str(file.attrs["status"])
    return "interrupted" if status == "running" and not is_being_written(path) else status


def recover(path: Path, status: str = "interrupted") -> str:
    """Makes it, in place, plain HDF5 with a true status, and returns that. A whole file stays as it is."""
    with open_hdf5(path):
        pass  # refuses what is not labrig's, before anything is changed
    store = Store.reopen(path)
    try:
        if store.file.attrs["status"] == "running":
            store.file.attrs.modify("status", status)
        return str(store.file.attrs["status"])
    finally:
        store.close()
