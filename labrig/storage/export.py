"""Writing new files of text, such as CSV that a spreadsheet opens as it is meant."""

import contextlib
import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from labrig.errors import InputError, RunError
from labrig.text import plain

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


@contextlib.contextmanager
def new_file(path: Path, mode: str = "x", **options: Any) -> Iterator[IO[Any]]:
    """Open a file that does not exist yet. If writing fails, no part of it is left."""
    try:
        file = path.open(mode, **options)
    except FileExistsError:
        raise InputError(f"{path} exists, and labrig never overwrites. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be created ({error.strerror}). Choose another folder.") from None
    try:
        with file:
            yield file
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise RunError(f"{path}: writing failed ({error.strerror or error}).") from None
        raise


def write_text(path: Path, text: str) -> None:
    with new_file(path, encoding="utf-8") as file:
        file.write(text)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # Without the byte-order mark, Excel would assume a code page.
    with new_file(path, encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value)
    if isinstance(value, int | np.integer):
        return str(value)
    if value is None:
        return ""
    # Where the list separator is a semicolon, Excel starts a new cell after each one.
    return ";".join(map(_not_a_formula, plain(str(value)).split(";")))


def _not_a_formula(text: str) -> str:
    """Return the text, with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().lstrip('"').startswith(_FORMULA_STARTS) else text
