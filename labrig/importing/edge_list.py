"""Reading a list of links from CSV, as spreadsheets and graph libraries save it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.headings import Heading
from labrig.importing.text_table import (
    TextRow,
    TextTable,
    filled_lines,
    find_separator,
    is_number,
    is_text,
    is_word,
    quoted,
)

LIMIT_BYTES = 32 << 20
_HEADS = {  # in the order of a file with no header
    "source": "source|src|from|pre|presynaptic|sender|origin|start|источник|откуда|из|от",
    "target": "target|tgt|dst|dest|destination|to|post|postsynaptic|receiver|end|при[её]мник|цель|куда|в|к",
    "weight": "weight|w|k|strength|gain|coupling|value|вес|сила",
    "delay": "delay|lag|tau|τ|задержка|запаздывание",
}
_ROW_NUMBERS = re.compile(r"|id|index|link|edge|no?\.?|№|#", re.I)
_MOST_NODES = 10**9  # this stands for no limit, where the network's size is not known


@dataclass(frozen=True)
class EdgeList:
    """The links of a file, with one entry each. A link acts from its source on its target. Nodes count from 1."""

    source: NDArray[np.int64]
    target: NDArray[np.int64]
    weight: NDArray[np.float64]
    delay_tu: NDArray[np.float64] | None


def read_edges(path: Path, nodes: int = _MOST_NODES) -> EdgeList:
    """Read the links among so many nodes."""
    lines = [*filled_lines(path, LIMIT_BYTES)]
    remarks = {number for number, text in lines if text.lstrip().startswith(("#", "%"))}
    table = TextTable(path, find_separator([line for line in lines if line[0] not in remarks]))
    rows = [table.row((number, text.lstrip("#% ") if number in remarks else text)) for number, text in lines]
    header = next((row for row in rows if heads_links(row)), None)
    body = [row for row in rows if row.line not in remarks and row.line > (header.line if header else 0)]
    start = next((index for index, row in enumerate(body) if _holds_link(row, header)), None)
    if start is None:
        raise InputError(
            f"{path}: no link found. Write one link in each row, as node numbers: source, target."
        )
    above, body = body[:start], body[start:]
    columns = _by_heads(table, header, above, body) if header else _by_order(table, above, body)
    links = np.array([_read_link(table, row, columns, nodes) for row in body])
    table.finish()
    found = dict(zip(columns, links.T, strict=True))
    return EdgeList(
        found["source"].astype(np.int64),
        found["target"].astype(np.int64),
        found.get("weight", np.ones(len(body))),
        found.get("delay"),
    )


def heads_links(row: TextRow) -> bool:
    """Return whether the row is the header of a list of links."""
    return {"source", "target"} <= {*map(_meaning, row.cells)}


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell[:100]))


def _meaning(head: str) -> str | None:
    meanings = (
        key for word in _words(head) for key, heads in _HEADS.items() if re.fullmatch(heads, word, re.I)
    )
    found = [*dict.fromkeys(meanings)]
    if "delay" in found:  # as in "coupling delay"
        return "delay"
    return found[0] if len(found) == 1 else None


def _holds_link(row: TextRow, header: TextRow | None) -> bool:
    """Return whether this is a link, perhaps a faulty one, and not a title or a row of units."""
    numbers = sum(map(is_number, row.cells))
    return numbers > 0 if header else numbers > 1 or (numbers == 1 and not any(map(is_word, row.cells)))


def _by_heads(table: TextTable, header: TextRow, units: list[TextRow], body: list[TextRow]) -> dict[str, int]:
    """Return the column of the source, the target and so on, as the header names them."""
    columns: dict[str, int] = {}
    for column in range(max(len(row.cells) for row in [header, *body])):
        head, meaning = header.cell(column), _meaning(header.cell(column))
        if meaning in columns:
            raise table.fault(header.line, f"two columns give the {meaning}. Remove one.")
        if meaning:
            columns[meaning] = column
        elif filled := next((row for row in body if is_number(row.cell(column))), None):
            if column >= len(header.cells):
                raise table.fault(
                    filled.line,
                    f"column {column + 1} has no head. "
                    "Name every column; with decimal commas, separate the cells by semicolons.",
                )
            if not _ROW_NUMBERS.fullmatch(head):
                raise _unknown_heads(table, header.line, [head])
    for row in [header, *units]:
        if "delay" in columns:
            _refuse_unit(table, row, columns["delay"])
        if row is not header and is_text(cell := row.cell(columns["source"])) and cell[-1].isalnum():
            _read_link(table, row, columns, _MOST_NODES)  # raises: nodes by name are no row of units
    return columns


def _by_order(table: TextTable, titles: list[TextRow], body: list[TextRow]) -> dict[str, int]:
    """Return the column of the source, the target and so on, in a file with no header."""
    cells = ((column, cell) for row in body for column, cell in enumerate(row.cells))
    # A cell such as "3 ms" counts as a faulty number, and not as a remark.
    filled = sorted({column for column, cell in cells if re.match(r"\W?[.,]?\d", cell)})
    if titles and len(filled) > 1 and all(titles[-1].cell(column) for column in filled):
        raise _unknown_heads(table, titles[-1].line, [titles[-1].cell(column) for column in filled])
    if not 2 <= len(filled) <= len(_HEADS):
        raise table.fault(
            body[0].line,
            f"numbers stand in {len(filled)} of the columns. Give source, target, and optionally weight and delay.",
        )
    return dict(zip(_HEADS, filled, strict=False))


def _unknown_heads(table: TextTable, line: int, heads: list[str]) -> InputError:
    return table.fault(
        line,
        f"labrig cannot tell what is meant by {', '.join(map(quoted, heads))}. "
        "Head the columns source, target, and optionally weight and delay.",
    )


def _refuse_unit(table: TextTable, row: TextRow, column: int) -> None:
    words = _words(row.cell(column).lower()) + _words(row.cell(column))
    if any(Heading("", word).seconds or word in ("samples", "ticks", "steps") for word in words):
        raise table.fault(
            row.line,
            f"{quoted(row.cell(column))} gives the delay a unit, but delays here are in model time. "
            'Divide them by the rig\'s time unit, and head the column "delay".',
        )


def _read_link(table: TextTable, row: TextRow, columns: dict[str, int], nodes: int) -> list[float]:
    numbers = []
    for meaning, column in columns.items():
        if meaning == "delay" and is_text(row.cell(column)):
            _refuse_unit(table, row, column)
        number = table.number(row, column)
        if np.isnan(number):
            raise table.fault(row.line, f"the link has no {meaning} in column {column + 1}. Give a number.")
        if meaning == "delay" and number < 0:
            raise table.fault(row.line, f"the delay is {number:g}. Give one of 0 or more.")
        if meaning in ("source", "target"):
            _check_node(table, row.line, meaning, number, nodes)
        numbers.append(number)
    return numbers


def _check_node(table: TextTable, line: int, meaning: str, node: float, nodes: int) -> None:
    if node == 0:
        raise table.fault(
            line,
            f"the {meaning} is 0, but nodes count from 1. If the list counts from 0, add 1 to every node.",
        )
    if node < 0 or node % 1:
        raise table.fault(line, f"the {meaning} is {node:g}. Give a node's number: 1, 2, 3 and so on.")
    if node > nodes:
        raise table.fault(
            line, f"the {meaning} is {node:g}, but there are only {nodes} nodes. Fix or remove it."
        )
