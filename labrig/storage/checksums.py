"""Checksums over every byte of an HDF5 file, so that a damaged copy cannot pass as whole.

HDF5's own checksum, Fletcher-32, is not enough. It covers neither text nor the file's structure, and a chunk that
was zeroed together with its checksum passes it. So each commit also writes a trailer after the end of the HDF5
data, where other readers do not look: a mark, and then the CRC-32 of each block of the file. A block is checked
before HDF5 sees any of it. A program that changes the file through HDF5 cuts the trailer off.
"""

import io
import struct
import zlib
from typing import Any

from .journal import JournaledFile

_BLOCK_BYTES = 2**16
_MARK, _MARK_WITHOUT_TABLE = b"labrigC1", b"labrigC0"
_CRC = struct.Struct("<I")
# The table of a file of over 1 GiB is too long to write at every commit. It waits until the file is closed.
_MOST_BLOCKS_WHILE_WRITING = 2**14
# Where each version of HDF5's superblock keeps the address of the end of the data. Later versions have it at 28.
_VERSION_OFFSET, _END_OFFSETS, _LATER_END_OFFSET = 8, {0: 40, 1: 44}, 28


class ChecksumError(OSError):
    """A block of the file does not have the bytes that were written."""


def _blocks_between(start: int, stop: int) -> range:
    return range(start // _BLOCK_BYTES, -(-stop // _BLOCK_BYTES))


class ChecksummedFile(JournaledFile):
    """A journaled HDF5 file that checks each block as it is first read, and keeps its trailer up to date."""

    def __init__(self, file: io.FileIO, power_safe: bool = False) -> None:
        super().__init__(file, power_safe)
        self._end = min(self._end_of_hdf5(), self._size)
        self.has_tail = self._size > self._end  # whether anything at all follows the HDF5 data
        mark = self._bytes_at(self._end, len(_MARK))
        self.has_trailer, self.has_table = mark in (_MARK, _MARK_WITHOUT_TABLE), mark == _MARK
        blocks = len(_blocks_between(0, self._end)) if self.has_table else 0
        self._table = bytearray(self._bytes_at(self._end + len(_MARK), blocks * _CRC.size))
        self._checked: set[int] = set()
        self._changed: set[int] = set()

    def _bytes_at(self, offset: int, size: int) -> bytes:
        buffer = bytearray(size)
        self._read_patched(offset, memoryview(buffer))
        return bytes(buffer)

    def _end_of_hdf5(self) -> int:
        version = self._bytes_at(_VERSION_OFFSET, 1)[0]
        return int.from_bytes(self._bytes_at(_END_OFFSETS.get(version, _LATER_END_OFFSET), 8), "little")

    def _checksum(self, block: int) -> bytes:
        start = block * _BLOCK_BYTES
        return _CRC.pack(zlib.crc32(self._bytes_at(start, min(_BLOCK_BYTES, self._end - start))))

    def _check(self, start: int, stop: int) -> None:
        for block in _blocks_between(start, min(stop, self._end)):
            stored = self._table[block * _CRC.size : (block + 1) * _CRC.size]
            if stored and block not in self._checked and stored != self._checksum(block):
                first = block * _BLOCK_BYTES
                raise ChecksumError(f"the block at byte {first:,} does not match its checksum")
            self._checked.add(block)

    def check_all(self) -> None:
        """Raise a ChecksumError if any block is damaged. A writer must call this before it changes anything."""
        self._check(0, self._end)

    def stop_checking(self) -> None:
        self._table.clear()

    def readinto(self, buffer: Any) -> int:
        self._check(self._position, self._position + memoryview(buffer).nbytes)
        return super().readinto(buffer)

    def write(self, buffer: Any) -> int:
        self._changed.update(_blocks_between(self._position, self._position + memoryview(buffer).nbytes))
        return super().write(buffer)

    def write_trailer(self, closing: bool) -> None:
        """Bring the checksums up to date. Call this after HDF5 has flushed, and before the commit."""
        covered = min(self._end, len(self._table) // _CRC.size * _BLOCK_BYTES)
        self._end = self._end_of_hdf5()
        blocks = _blocks_between(0, self._end)
        self._changed.update(_blocks_between(min(covered, self._end), self._end))
        self._table.extend(bytes(max(len(blocks) * _CRC.size - len(self._table), 0)))
        del self._table[len(blocks) * _CRC.size :]
        for block in sorted(self._changed):
            if block in blocks:
                self._table[block * _CRC.size : (block + 1) * _CRC.size] = self._checksum(block)
        self._checked |= self._changed
        self._changed.clear()
        is_postponed = len(blocks) > _MOST_BLOCKS_WHILE_WRITING and not closing
        self.seek(self._end)
        super().write(_MARK_WITHOUT_TABLE if is_postponed else _MARK + self._table)
        self.truncate()
