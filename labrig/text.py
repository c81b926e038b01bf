"""The one place that decodes users' text, whichever program saved it."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from labrig.errors import InputError

_BLOCK = 1 << 20  # so many bytes are decoded at a time
_LONGEST_LINE = 1 << 28  # a longer line would not fit in memory once it is split
_MARKS = {  # UTF-32 first: its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_TYPED = str.maketrans(dict.fromkeys("−‐‑‒–—﹣－", "-") | dict.fromkeys("\u00a0\u2007\u2009\u202f", " "))
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?: \d{3})+)(?:\.\d*|,\d+)?|[.,]\d+)(?:e[+-]?\d+)?", re.A | re.I
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_text(path: Path, limit_bytes: int) -> str:
    """Return a whole text file, with LF line ends."""
    return "".join(read_lines(path, limit_bytes))


def read_lines(path: Path, limit_bytes: int, with_nulls: list[int] | None = None) -> Iterator[str]:
    """Yield the lines of a text file of any size, each with its LF.

    A logger that loses power leaves null bytes. They are refused, unless `with_nulls` collects their lines.
    """
    with open_bytes(path, limit_bytes) as file:
        encoding = _encoding(file)
    try:
        with path.open(encoding=encoding) as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    raise InputError(
                        f"{path}: line {number} has over 250 million characters. Write one sample a line."
                    )
                if "\0" in line:
                    line = _without_nulls(path, number, line, with_nulls)
                yield line.lstrip("\ufeff") if "\x1a" not in line else line.lstrip("\ufeff").rstrip("\x1a\n")
    except UnicodeError:
        raise InputError(
            f"{path}: this is not a text file, or is damaged. Save it as UTF-8 text (a table as CSV)."
        ) from None
    except OSError as error:
        raise _unreadable(path, error) from None


def _without_nulls(path: Path, number: int, line: str, with_nulls: list[int] | None) -> str:
    rest = line.strip("\0\n")
    if re.search("[\x01-\x08\x0e-\x19]", rest) or (number == 1 and "\0" in rest):
        raise InputError(f"{path}: this is not a text file. Save it as plain text (a table as CSV).")
    if with_nulls is None:
        raise InputError(
            f"{path}, line {number}: null bytes, so the file is damaged. Check it, and save it again."
        )
    with_nulls.append(number)
    return "\n" if "\0" in rest else rest + "\n"  # the halves around a hole need not belong together


@contextmanager
def open_bytes(path: Path, limit_bytes: int) -> Iterator[BinaryIO]:
    """Open an ordinary file that is within the limit."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path}: this is a {'folder' if path.is_dir() else 'device'}. Name a file.")
        if size > limit_bytes:
            raise InputError(
                f"{path}: too large, {size} bytes where the limit is {limit_bytes}. Is it the right file?"
            )
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise _unreadable(path, error) from None
    with file:
        yield file


def plain(text: str) -> str:
    """Return text that is safe on one line of a terminal: nothing in it moves the cursor or reorders letters."""
    return _UNSAFE.sub(lambda found: " " if found[0] in "\t\n\r" else "?", text)


def parse_number(text: str) -> float:
    """Read one finite number as people type or paste it. Anything else raises a ValueError."""
    number = number_or_none(text)
    if number is None:
        raise ValueError(f'"{plain(text)}" is not a number')
    if may_be_thousands(text):
        raise ValueError(f'"{plain(text)}" is ambiguous: write {number:g} or {number * 1000:g}')
    return number


def number_or_none(text: str) -> float | None:
    """Return the finite number that the text spells, or None. Any comma is taken as a decimal comma."""
    text = text.translate(_TYPED).strip()
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(" ", "").replace(",", "."))
    return number if math.isfinite(number) else None


def may_be_thousands(text: str) -> bool:
    """Return whether a comma could as well group digits, as in 50,000."""
    return bool(_THOUSANDS.fullmatch(text.translate(_TYPED).strip()))


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be read ({error.strerror}). Check its permissions, and close programs that hold it."
    )


def _encoding(file: BinaryIO) -> str:
    block = file.read(_BLOCK)
    for mark, encoding in _MARKS.items():
        if block.startswith(mark):
            return encoding
    # In UTF-16 the upper byte of every digit, space and Latin letter is zero.
    even, odd = block[::2].count(0), block[1::2].count(0)
    if max(even, odd) > 10 * min(even, odd) + len(block) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    decoder = codecs.getincrementaldecoder("utf-8")()
    last = block
    try:
        while block:
            decoder.decode(block)
            last, block = block, file.read(_BLOCK)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return _code_page(last + block)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Tell Windows-1251 from Windows-1252.

    Russian words are all bytes of the upper half, while Western words have one or two among ASCII letters.
    """
    lead = 0
    for word in re.findall(rb"[A-Za-z\xc0-\xff]+", data):
        if word.isascii():
            continue
        if len(word) == 1:  # units and prepositions, against a lone é, à or ×
            lead += 1 if word.decode("cp1251") in "сВАвикосуСИКмч" else -1
        elif re.search(rb"^[\xc0-\xff]+$|[\xc0-\xff]{3}", word):
            lead += len(word)
        else:
            lead -= 2
    return "cp1251" if lead > 0 or (lead == 0 and b"\xb9" in data) else "cp1252"  # B9 is №
