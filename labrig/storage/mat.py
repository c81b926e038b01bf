"""Writing MATLAB's level 5 files, which Octave and Origin also open.

SciPy's writer needs each array whole in memory, and Octave cuts short its text if that is not ASCII.
"""

import math
import os
import re
import struct
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.storage.export import new_file

_HEADER = b"MATLAB 5.0 MAT-file, written by labrig".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16, _UTF32 = 1, 5, 6, 9, 14, 17, 18  # types of data
_CELLS, _STRUCT, _CHARS, _DOUBLES = 1, 2, 4, 6  # classes of arrays
_NAME_BYTES = 64  # MATLAB's longest name, and a closing zero
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent|return"
    "|spmd|switch|try|while|do|until"
)
_MOST_VALUES = (2**31 - 1024) // 8  # MATLAB reads no variable of over 2 GiB


class Streamed(NamedTuple):
    """A matrix of numbers that is written block by block, and is never in memory as a whole."""

    rows: int
    columns: int
    blocks: Iterable[NDArray[Any]]  # of rows


def write_mat(path: Path, variables: Mapping[str, Any]) -> None:
    """Write a new file. Numbers become doubles, a dict becomes a struct, and any other list a cell array."""
    for name, value in variables.items():
        count = value.rows * value.columns if isinstance(value, Streamed) else getattr(value, "size", 0)
        if count > _MOST_VALUES:
            raise InputError(
                f'{path}: "{name}" has {count:,} values, and a .mat file holds {_MOST_VALUES:,} in a variable. '
                "Read the HDF5 file itself, or write a part with export_mat in Python."
            )
    with new_file(path, "xb") as file:
        file.write(_HEADER)
        for name, value in zip(identifiers(variables), variables.values(), strict=True):
            if isinstance(value, Streamed):
                _stream(file, name, value)
            else:
                file.write(_array(value, name))


def _in_ascii(character: str) -> str:
    """Spell a letter such as θ by its name, and replace any other sign that MATLAB's names cannot have."""
    if character.isascii():
        return character if character.isalnum() else "_"
    letter = re.search(r"(CAPITAL )?LETTER (?:FINAL )?(\w+)", unicodedata.name(character, ""))
    if not letter:
        return "_"
    word = letter[2].lower().replace("lamda", "lambda")  # Unicode has its own spelling
    return word.capitalize() if letter[1] else word


def _identifier(name: str) -> str:
    spelled = "".join(map(_in_ascii, unicodedata.normalize("NFKC", name)))
    is_allowed = spelled[:1].isalpha() and not _KEYWORDS.fullmatch(spelled)
    return (spelled if is_allowed else f"x{spelled}")[: _NAME_BYTES - 1]


def identifiers(names: Collection[str], taken: Collection[str] = ()) -> list[str]:
    """Return a distinct MATLAB name for each name. One that MATLAB allows, and that is not taken, stays as it is."""
    found = {name: name for name in names if _identifier(name) == name and name not in taken}
    for name in names:
        candidate, number = _identifier(name), 1
        while name not in found:
            if candidate not in taken and candidate not in found.values():
                found[name] = candidate
            number += 1
            candidate = f"{_identifier(name)[: _NAME_BYTES - 2 - len(str(number))]}_{number}"
    return [found[name] for name in names]


def _tag(kind: int, size: int) -> bytes:
    return struct.pack("<II", kind, size)


def _element(kind: int, data: bytes) -> bytes:
    return _tag(kind, len(data)) + data + bytes(-len(data) % 8)


def _opening(kind: int, shape: tuple[int, ...], name: str) -> bytes:
    """Return the elements with which every array begins: its class, its shape and its name."""
    flags, sizes = struct.pack("<II", kind, 0), struct.pack(f"<{len(shape)}i", *shape)
    return _element(_UINT32, flags) + _element(_INT32, sizes) + _element(_INT8, name.encode())


def _array(value: Any, name: str = "") -> bytes:
    """Return any value as one element of the file."""
    if isinstance(value, str):
        # Readers disagree on the length of UTF-16 text in which a character, such as an emoji, takes two units.
        kind, encoding = (_UTF32, "utf-32-le") if max(value, default="") > "\uffff" else (_UTF16, "utf-16-le")
        text = _element(kind, value.encode(encoding, "replace"))
        content = _opening(_CHARS, (int(bool(value)), len(value)), name) + text
    elif isinstance(value, Mapping):
        fields = b"".join(key.encode().ljust(_NAME_BYTES, b"\0") for key in identifiers(value))
        length = struct.pack("<HHi", _INT32, 4, _NAME_BYTES)  # must be in the short form
        content = _opening(_STRUCT, (1, 1), name) + length + _element(_INT8, fields)
        content += b"".join(map(_array, value.values()))
    else:
        if isinstance(value, list) and not (value and all(isinstance(item, int | float) for item in value)):
            value = np.fromiter(value, object, len(value))
        array = np.atleast_2d(math.nan if value is None else value)
        if array.dtype.kind in "OU":
            content = _opening(_CELLS, array.shape, name) + b"".join(map(_array, array.ravel("F")))
        else:
            content = _opening(_DOUBLES, array.shape, name) + _element(
                _DOUBLE, array.astype("<f8").tobytes("F")
            )
    return _element(_MATRIX, content)


def _stream(file: IO[bytes], name: str, matrix: Streamed) -> None:
    """Write a matrix block by block."""
    size = 8 * matrix.rows * matrix.columns
    opening = _opening(_DOUBLES, (matrix.rows, matrix.columns), name) + _tag(_DOUBLE, size)
    file.write(_tag(_MATRIX, len(opening) + size) + opening)
    start, done = file.tell(), 0
    for block in matrix.blocks:
        columns = block.reshape(len(block), matrix.columns).T  # MATLAB stores a matrix column by column
        for column, values in enumerate(columns):
            file.seek(start + 8 * (column * matrix.rows + done))
            file.write(values.astype("<f8").tobytes())
        done += len(block)
    file.seek(0, os.SEEK_END)
