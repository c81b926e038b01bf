"""labrig's own HDF5 files: writing one, opening one safely, and closing one that its writer could not."""

import contextlib
import io
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from ..errors import InputError, RunError
from ..system import current_path, try_lock
from .checksums import ChecksumError, ChecksummedFile
from .destination import DefaultName, Destination, refuse_existing

FORMAT_VERSION = 1
_HDF5_FORMATS = ("earliest", "v108")  # every HDF5 reader opens these, and they keep no "in use" flag
# Left to HDF5, its caches fill with what is never read again, and memory creeps up for half an hour.
_CHUNK_CACHE_BYTES, _INDEX_CACHE_BYTES = 2**20, 2**18
_LOCK_TRIES, _LOCK_PAUSE_S = 10, 0.02  # a reader takes the lock for an instant, to see if there is a writer
_CHECKED_ON_OPENING_BYTES = 2**27  # checking so much takes about a tenth of a second
_COPY_AGAIN = "If it is a copy, copy it anew."


def _limit_index_cache(file: h5py.File) -> None:
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = config.max_size = _INDEX_CACHE_BYTES
    file.id.set_mdc_config(config)


def _lock_for_writing(raw: io.FileIO, path: Path) -> None:
    for _ in range(_LOCK_TRIES):
        if try_lock(raw, writing=True):
            return
        time.sleep(_LOCK_PAUSE_S)
    raise RunError(f"{path} is being written, or is open in another program. Try again afterwards.")


def _damaged(path: Path, error: ChecksumError) -> InputError:
    return InputError(f"{path}: it is damaged: {error}. {_COPY_AGAIN}")


class Store:
    """An HDF5 file that is open for writing. What was committed survives a kill, and `close` commits too.

    If the file is moved or deleted meanwhile, the next commit finds or restores it. It then updates `path`, and
    adds a sentence to `warnings`.
    """

    def __init__(self, path: Path, raw: io.FileIO, mode: str, power_safe: bool) -> None:
        self.path, self._raw = path.absolute(), raw
        self.warnings: list[str] = []
        try:
            _lock_for_writing(raw, path)
            self._bytes = ChecksummedFile(raw, power_safe)
            self._bytes.check_all()  # or the next commit would give new checksums to damaged blocks
            self._bytes.apply()
            self.file = h5py.File(self._bytes, mode, libver=_HDF5_FORMATS, rdcc_nbytes=_CHUNK_CACHE_BYTES)
            _limit_index_cache(self.file)
        except BaseException:
            raw.close()
            raise

    @classmethod
    @contextlib.contextmanager
    def creating(cls, path: Destination, power_safe: bool = False) -> Iterator["Store"]:
        """Create a file for the `with` block to lay out, and then commit it. If that fails, no file is left."""
        if isinstance(path, Path):
            refuse_existing(path)
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            raw = path.claim() if isinstance(path, DefaultName) else io.FileIO(path, "x+")
            store = cls(Path(path), raw, "w", power_safe)
        except OSError as error:
            raise InputError(
                f"{Path(path)}: cannot be created ({error.strerror}). Choose another name or folder."
            ) from None
        try:
            store.file.attrs["checksums"] = 1
            yield store
            store.commit(kept="")
        except BaseException:
            store.discard()
            store.path.unlink(missing_ok=True)
            raise

    @classmethod
    def reopen(cls, path: Path, power_safe: bool = False) -> Self:
        try:
            return cls(path, io.FileIO(path, "r+"), "r+", power_safe)
        except ChecksumError as error:
            raise _damaged(path, error) from None
        except OSError as error:
            raise RunError(
                f"{path}: cannot be changed ({error.strerror or error}). Copy it to a folder of yours."
            ) from None

    def _restore(self) -> None:
        """Copy the deleted file, whose bytes last as long as it is open, back to its place, and go on in the copy."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            copy = io.FileIO(self.path, "x+")
        except FileExistsError:
            copy = DefaultName(self.path.stem, self.path.suffix, self.path.parent).claim()
        with copy:
            _lock_for_writing(copy, self.path)
            self._raw.seek(0)
            with open(copy.fileno(), "wb", closefd=False) as buffered:
                shutil.copyfileobj(self._raw, buffered)
            os.dup2(copy.fileno(), self._raw.fileno(), inheritable=False)
        self.path = Path(copy.name)

    def _follow_file(self) -> None:
        found = current_path(self._raw, self.path)
        if found is None:
            self._restore()
            self.warnings.append("This file was deleted while it was being written, and labrig restored it.")
        elif found != self.path:
            self.path = found
            self.warnings.append("This file was moved while it was being written, and labrig followed it.")

    def commit(self, kept: str = "What came before is kept. ") -> None:
        """Make all changes so far permanent. If that fails, `kept` tells the user what is left."""
        if self.file:
            self.file.flush()
        try:
            self._follow_file()
        except OSError as error:
            raise RunError(
                f"{self.path} was deleted while it was being written, and cannot be restored "
                f"({error.strerror or error}). Check the disk, and run again."
            ) from None
        try:
            self._bytes.write_trailer(closing=not self.file)
            self._bytes.commit()
        except OSError as error:
            raise RunError(
                f"{self.path}: writing failed ({error.strerror or error}). {kept}Free some space, or check the disk."
            ) from None

    def close(self) -> None:
        with self._raw:
            self.file.close()
            self.commit()

    def discard(self) -> None:
        """Close the file as it was at the last commit. HDF5 crashes on exit if a file of this kind is left open."""
        self.file.close()
        self._raw.close()


def _check_version(file: h5py.File, path: Path) -> None:
    found = file.attrs.get("format_version")
    if not isinstance(found, np.integer):
        raise InputError(f"{path}: this HDF5 file was not written by labrig. Export its traces as CSV.")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format_version is {found}, and this labrig reads up to {FORMAT_VERSION}. Update labrig."
        )


@contextlib.contextmanager
def _opened(path: Path, check_up_to_bytes: int) -> Iterator[tuple[h5py.File, bool]]:
    """Give the open file, and whether another program has dropped its checksums."""
    try:
        is_live = is_being_written(path)
        with io.FileIO(path) as raw:
            content = ChecksummedFile(raw)
            if is_live:  # its blocks change faster than they could be checked
                content.stop_checking()
            elif content.seek(0, os.SEEK_END) <= check_up_to_bytes:
                content.check_all()
            with h5py.File(content, "r") as file:
                lacks_checksums = not is_live and not content.has_trailer and "checksums" in file.attrs
                if lacks_checksums and content.has_tail:
                    raise ChecksumError("the checksums at its end are lost")
                _check_version(file, path)
                yield file, lacks_checksums
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its name and folder.") from None
    except (OSError, KeyError, RuntimeError) as error:
        if is_being_written(path):
            raise RunError(
                f"{path} changed while it was read: it is still being written. Try again."
            ) from None
        if isinstance(error, ChecksumError):
            raise _damaged(path, error) from None
        raise InputError(
            f"{path}: it is not a labrig file, or is damaged or cut short. {_COPY_AGAIN}"
        ) from None


@contextlib.contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """Open a file for reading. This keeps no lock and changes nothing, so it cannot harm a run that writes the file."""
    with _opened(path, check_up_to_bytes=0) as (file, _):
        yield file


def check_file(path: Path) -> list[str]:
    """Refuse a file that is damaged, and return a warning if it has lost its checksums.

    Of a very large file, each block is checked only when it is read.
    """
    with _opened(path, _CHECKED_ON_OPENING_BYTES) as (_, lacks_checksums):
        if lacks_checksums:
            return [
                "Another program has opened this file to change it, so labrig cannot check that it is whole."
            ]
    return []


def is_being_written(path: Path) -> bool:
    with io.FileIO(path) as raw:
        return not try_lock(raw, writing=False)


def status_of(file: h5py.File, path: Path) -> str:
    """Return the stored status, or "interrupted" if the file's writer has gone without closing it."""
    status = str(file.attrs["status"])
    return "interrupted" if status == "running" and not is_being_written(path) else status


def has_checksums(path: Path) -> bool:
    with io.FileIO(path) as raw:
        return ChecksummedFile(raw).has_table


def recover(path: Path, status: str = "interrupted") -> str:
    """Check every block, and make the file plain HDF5 with a true status, in place. Return that status.

    A file that was closed stays as it is.
    """
    with open_hdf5(path):
        pass  # refuses what is not labrig's, before anything is changed
    store = Store.reopen(path)
    try:
        if store.file.attrs["status"] != "running":
            return str(store.file.attrs["status"])
        store.file.attrs.modify("status", status)
        store.close()
        return status
    finally:
        store.discard()
