"""The memory behind Structs, as Python fills and reads it."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
from llvmlite import binding
from numpy.typing import NDArray

from .lanes import Lanes
from .structs import CACHE_LINE_BYTES, Code, fields, is_rows, lane_fields, layout

# A vector has as many lanes as two registers. That hides each operation's latency and leaves registers to spare.
BATCH_WIDTH = 16 if binding.get_host_cpu_features().get("avx512f") else 8


class Table:
    """A table holds rows of a Struct, at first zero, for `lanes` trials. Each group of trials fills one vector.

    `table["name"]` is a field: rows × lanes if it has lanes, else one value per row. Assigning a Table or a
    NumPy array to a Rows or Struct field points to it and keeps it alive, and a list of Tables or Routines gives
    each row its own. What Python assigns counts as a setting; compiled code owns the rest, the state.
    """

    def __init__(self, struct: type, rows: int = 1, lanes: int = 1, *, memory: Any = None) -> None:
        self.struct, self.rows, self.lanes = struct, rows, lanes
        self.width = 1 if lanes == 1 else BATCH_WIDTH
        self.groups = -(-lanes // self.width)
        dtype = layout(struct, self.width)
        self.group_bytes = rows * dtype.itemsize
        if memory is None:
            memory = np.empty(self.groups * self.group_bytes + CACHE_LINE_BYTES, np.uint8)
            memory.fill(0)  # This touches every page now, so that the loop meets no page fault.
            memory = memory[-memory.ctypes.data % CACHE_LINE_BYTES :]
        self._data = np.ndarray((self.groups, rows), dtype, memory)
        self._base = self._data.ctypes.data
        self.varies = (
            False  # Its rows differ between the batches of a sweep, so no code is specialised to them.
        )
        self._targets: dict[str, Any] = {}
        self._settings: set[str] = set()

    def address(self, group: Any = 0) -> Any:
        return self._base + group * self.group_bytes

    def places(self, name: str) -> range:
        """Return where a field lies in each row of a group, in 64-bit words."""
        offset = self._data.dtype.fields[name][1]  # type: ignore[index]
        return range(offset // 8, self.group_bytes // 8, self._data.itemsize // 8)

    def addresses(self, name: str) -> NDArray[np.int64]:
        """Return a field's address in each row of the first group."""
        return np.asarray(self._base + 8 * np.array(self.places(name), np.int64))

    def target(self, name: str) -> Any:
        """Return what a field points to, or None."""
        return self._targets.get(name)

    def __getitem__(self, name: str) -> Any:
        if name in self._targets:
            return self._targets[name]
        values = self._data[name]
        if name in lane_fields(self.struct):
            return (
                values.transpose(1, 0, 2).reshape(self.rows, self.groups * self.width)[:, : self.lanes].copy()
            )
        return values[0].copy()

    def __setitem__(self, name: str, value: Any) -> None:
        hint = fields(self.struct)[name]
        if hint == Code:  # A batch's routines are in its outline.
            self._point(name, value, [each.address() if self.width == 1 else 0 for each in value], 0)
        elif isinstance(value, Table) or (is_rows(hint) and isinstance(value, list)):
            tables, groups = value if isinstance(value, list) else [value], np.arange(self.groups)
            addresses = np.reshape([each.address(groups % each.groups) for each in tables], (-1, self.groups))
            self._point(name, value, addresses.T, [each.rows for each in tables])
        elif is_rows(hint):
            if value.dtype != np.dtype(get_args(hint)[0]) or not value.flags.c_contiguous:
                raise TypeError(f"{name} needs a contiguous array of {get_args(hint)[0].__name__}")
            self._point(name, value, value.ctypes.data, value.size)
        else:
            self._settings.add(name)
            if name in lane_fields(self.struct) and np.ndim(value):
                padded = np.empty((self.rows, self.groups * self.width), self._data[name].dtype)
                padded[:, : self.lanes] = value
                padded[:, self.lanes :] = padded[
                    :, self.lanes - 1, None
                ]  # Spare lanes repeat the last trial.
                value = padded.reshape(self.rows, self.groups, self.width).transpose(1, 0, 2)
            self._data[name] = value

    def fill(self, **values: Any) -> "Table":
        for name, value in values.items():
            self[name] = value
        return self

    def _point(self, name: str, target: Any, address: Any, length: Any) -> None:
        self._targets[name] = target
        if is_rows(fields(self.struct)[name]):
            self._data[name][..., 0], self._data[name][..., 1] = address, length
        else:
            self._data[name] = address

    def _pairs(self, other: "Table") -> Iterator[tuple["Table", str, "Table"]]:
        """Yield every setting of `other` and of the tables below it, beside its counterpart here."""
        yield from ((self, name, other) for name in sorted(other._settings))
        for name, target in other._targets.items():
            mine = self._targets[name]
            for pair in zip(mine, target, strict=True) if isinstance(target, list) else [(mine, target)]:
                if isinstance(pair[1], Table) and pair[1] is not pair[0]:
                    yield from pair[0]._pairs(pair[1])

    def lane_settings(self, other: "Table") -> Iterator[tuple["Table", str, "Table"]]:
        """Yield each setting in which trials can differ, as (our table, the field's name, the other's table)."""
        return (each for each in self._pairs(other) if fields(each[0].struct)[each[1]] == Lanes)

    def adopt(self, other: "Table") -> None:
        """Take the settings of a table of the same shape, and of all that it points to. The state stays."""
        for mine, name, theirs in self._pairs(other):
            mine._data[name] = theirs._data[name]

    def writes_to_adopt(self, other: "Table", whole: bool = False) -> NDArray[np.int64]:
        """Return what `adopt` would do to a one-lane table, as rows of (address, word) for another thread to store.

        `whole` keeps the words that are the same now, for settings that may change before then.
        """
        writes = [np.empty((0, 2), np.int64)]
        for mine, name, theirs in self._pairs(other):
            old, new = (table._data[name].ravel().view(np.int64) for table in (mine, theirs))
            if whole or old.tobytes() != new.tobytes():
                writes.append(np.stack([mine.addresses(name), new], axis=1)[(old != new) | whole])
        return np.concatenate(writes)
