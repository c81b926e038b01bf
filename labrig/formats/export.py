"""CSV that spreadsheets open as it is meant."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from labrig.errors import InputError, RunError
from labrig.formats.text import plain

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a new file, row by row. If that fails, no half of a table is left."""
    try:
        file = path.open("x", encoding="utf-8-sig", newline="")  # without the mark Excel assumes a code page
    except FileExistsError:
        raise InputError(f"{path} exists, and labrig never overwrites. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be created ({error.strerror}). Choose another folder.") from None
    try:
        with file:
            writer = csv.writer(file)
            writer.writerow(map(_cell, header))
            writer.writerows(map(_cell, row) for row in rows)
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise RunError(f"{path}: writing failed ({error.strerror or error}).") from None
        raise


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
    return f"'{text}" if text.lstrip().lstrip('"').startswith(_FORMULA_STARTS) else text
