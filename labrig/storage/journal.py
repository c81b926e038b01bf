"""A file whose changes take effect all together or not at all, on any system.

HDF5 updates its structures in place, so a kill in mid-flush can ruin a whole file. Here, what it writes past
the committed end goes straight to disk, where nothing points to it yet. What it writes over committed bytes
waits in memory. A commit appends those patches as a journal, applies them, and cuts the journal off. After a
kill the file therefore ends in a whole journal, which is applied again, or is as it was at the last commit.
"""

import contextlib
import io
import os
import struct
import zlib
from typing import Any

_FOOTER = struct.Struct("<8sqqI")  # mark, the file's size without the journal, the journal's size, its CRC
_PATCH = struct.Struct("<qq")  # offset, size
_MARK = b"labrigJ1"
_SPARE_BYTES = 2**17  # each commit proves that this much more fits: enough to note a full disk in the file


class JournaledFile(io.RawIOBase):
    """A file for h5py. As h5py does not survive a failed write, the next `commit` raises the error instead."""

    def __init__(self, file: io.FileIO, power_safe: bool = False) -> None:
        self._file, self._power_safe = file, power_safe
        self._position = 0
        self._size, self._patches = self._find_journal()
        self._committed = self._size
        self._failure: OSError | None = None

    def _read_at(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def _write_at(self, offset: int, data: Any) -> None:
        self._file.seek(offset)
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]

    def _find_journal(self) -> tuple[int, list[tuple[int, bytes]]]:
        """Return the file's size without its journal, and the patches of a whole journal if it ends in one."""
        end = self._file.seek(0, os.SEEK_END)
        footer = self._read_at(max(end - _FOOTER.size, 0), _FOOTER.size).ljust(_FOOTER.size)
        mark, size, length, checksum = _FOOTER.unpack(footer)
        if mark != _MARK or not 0 <= length <= end - _FOOTER.size:
            return end, []
        journal = io.BytesIO(self._read_at(end - _FOOTER.size - length, length))
        if zlib.crc32(journal.getvalue()) != checksum:
            return end, []
        patches = []
        while head := journal.read(_PATCH.size):
            offset, length = _PATCH.unpack(head)
            patches.append((offset, journal.read(length)))
        return size, patches

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        self._read_patched(self._position, view)
        self._position += len(view)
        return len(view)

    def _read_patched(self, start: int, view: memoryview) -> None:
        self._file.seek(start)
        got = self._file.readinto(view) or 0
        view[got:] = bytes(len(view) - got)
        stop = start + len(view)
        for offset, data in self._patches:
            if offset < stop and start < offset + len(data):
                low, high = max(offset, start), min(offset + len(data), stop)
                view[low - start : high - start] = data[low - offset : high - offset]

    def write(self, buffer: Any) -> int:
        start, view = self._position, memoryview(buffer).cast("B")
        deferred = len(view) if self._failure else min(max(self._committed - start, 0), len(view))
        try:
            self._write_at(start + deferred, view[deferred:])
        except OSError as error:
            self._failure, deferred = error, len(view)
        if deferred:
            self._patches.append((start, bytes(view[:deferred])))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def _barrier(self) -> None:
        """Wait until all writes so far are on the disk, if the file must survive a power cut."""
        if self._power_safe:
            os.fsync(self._file.fileno())

    def commit(self) -> None:
        """Make all writes so far take effect. After an OSError the file stays as it was at the last commit."""
        if self._failure is None:
            journal = b"".join(_PATCH.pack(offset, len(data)) + data for offset, data in self._patches)
            padded = journal.rjust(_SPARE_BYTES, b"\0")
            try:
                # The footer must end the file, even where an earlier journal could not be cut off.
                flush_with_end = self._file.seek(0, os.SEEK_END) - _FOOTER.size - len(padded)
                self._write_at(max(self._size, self._committed, flush_with_end), padded)
                self._barrier()
                self._write_at(
                    self._file.tell(), _FOOTER.pack(_MARK, self._size, len(journal), zlib.crc32(journal))
                )
                self._barrier()
            except OSError as error:
                self._failure = error
        if self._failure:
            with contextlib.suppress(OSError):
                self._cut(self._committed)
            raise self._failure
        self.apply()

    def apply(self) -> None:
        """Write the patches and drop the journal. This is the second half of a commit, and all of a recovery."""
        for offset, data in self._patches:
            self._write_at(offset, data)
        self._barrier()
        self._cut(self._size)
        self._committed, self._patches = self._size, []

    def _cut(self, size: int) -> None:
        """Windows refuses to shorten a file that any program has mapped. Then spoil the footer, and cut later."""
        try:
            self._file.truncate(size)
        except OSError:
            end = self._file.seek(0, os.SEEK_END)
            if end - _FOOTER.size >= size:
                self._write_at(end - _FOOTER.size, bytes(_FOOTER.size))
