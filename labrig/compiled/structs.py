"""Declaring the data that Python and compiled code share, and laying it out in memory."""

import functools
from collections.abc import Iterator
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from .lanes import Bits, Lanes

T = TypeVar("T")
# Another thread or process watches a Shared field, so it is read with acquire and written with release ordering.
Shared = Annotated[int, "shared"]
# Only Python sets a Fixed field, and a batch has its value built into the code: see specialise.py.
Fixed = Annotated[T, "fixed"]
# A Code field holds a Routine, for `run`. It is Fixed too.
Code = Annotated[int, "code"]

CACHE_LINE_BYTES = 64


class Struct:
    """A subclass declares a C layout by annotations: int, float, Fixed, Shared, Code, Lanes, Bits, Rows, Struct."""


class Rows(Generic[T]):
    """Rows are a pointer and a length. The items are Structs, or plain int, float or a NumPy scalar type."""

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, value: T) -> None:
        raise NotImplementedError

    def __iter__(self) -> Iterator[T]:
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError


class Slot(Struct):
    """A Slot holds one number per lane. Rows of Slots can be read and written at a different index in each lane."""

    value: Lanes


def is_rows(hint: Any) -> bool:
    return get_origin(hint) is Rows


@functools.cache
def is_fixed(hint: Any) -> bool:
    return hint in (Fixed[int], Fixed[float], Code)


def plain(hint: Any) -> Any:
    """Return the type that a Shared or Fixed field holds."""
    return get_args(hint)[0] if hint == Shared or is_fixed(hint) else hint


def is_struct(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Struct)


@functools.cache
def fields(struct: type) -> dict[str, Any]:
    return get_type_hints(struct, include_extras=True)


@functools.cache
def lane_fields(struct: type) -> frozenset[str]:
    return frozenset(name for name, hint in fields(struct).items() if hint in (Lanes, Bits))


@functools.cache
def layout(struct: type, width: int) -> np.dtype[np.void]:
    formats: dict[str, Any] = {}
    for name, hint in fields(struct).items():
        if name in lane_fields(struct):
            formats[name] = ("f8" if hint == Lanes else "u8", (width,))
        elif is_rows(hint):
            formats[name] = ("i8", (2,))  # These are the address and the length.
        else:
            formats[name] = "f8" if plain(hint) is float else "i8"
    line = min(8 * width, CACHE_LINE_BYTES)  # A vector must not straddle two cache lines.
    offsets, size = [], 0
    for name, form in formats.items():
        size += -size % line if name in lane_fields(struct) else 0
        offsets.append(size)
        size += np.dtype(form).itemsize
    size += -size % line
    return np.dtype(
        {"names": [*formats], "formats": [*formats.values()], "offsets": offsets, "itemsize": size}
    )
