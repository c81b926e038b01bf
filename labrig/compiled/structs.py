"""Declaring the data that Python and compiled code share, and laying it out in memory."""

import functools
from collections.abc import Iterator
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from .lanes import Bits, Lanes

T = TypeVar("T")
Shared = Annotated[int, "shared"]  # an int that another thread or process watches: acquire and release
Fixed = Annotated[T, "fixed"]  # only Python sets it, and the code for a batch has it built in: see fitting.py
Code = Annotated[int, "code"]  # a Routine, for `run`; it is Fixed too


class Struct:
    """Declares a C layout by its annotations: int, float, Fixed, Shared, Code, Lanes, Bits, Rows or a Struct."""


class Rows(Generic[T]):
    """A pointer and a length: to Structs, or to plain int, float or a NumPy scalar type."""

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, value: T) -> None:
        raise NotImplementedError

    def __iter__(self) -> Iterator[T]:
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError


class Slot(Struct):
    """One number a lane. Rows of them can be read and written at another index in each lane."""

    value: Lanes


def is_rows(hint: Any) -> bool:
    return get_origin(hint) is Rows


def is_fixed(hint: Any) -> bool:
    return hint in (Fixed[int], Fixed[float], Code)


def plain(hint: Any) -> Any:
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
        else:
            formats[name] = "f8" if plain(hint) is float else ("i8", (2,)) if is_rows(hint) else "i8"
    line = min(8 * width, 64)  # a vector never straddles a cache line
    offsets, size = [], 0
    for name, form in formats.items():
        size += -size % line if name in lane_fields(struct) else 0
        offsets.append(size)
        size += np.dtype(form).itemsize
    size += -size % line
    return np.dtype(
        {"names": [*formats], "formats": [*formats.values()], "offsets": offsets, "itemsize": size}
    )
