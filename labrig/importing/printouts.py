"""Tables that a program printed for people to read: logs of a serial port, and listings in pages.

These functions remove what was printed around the numbers, so that the lines can be read as a plain table.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby, islice

from labrig.importing.csv_layout import TableLayout, holds_data, is_prose
from labrig.importing.text_table import Line, TextTable, find_separator, is_number, split
from labrig.importing.timestamps import STAMP

_ARROW = r"[-=]*>+|→"
# A time of day may be followed by any mark. A bare number is a prefix only in brackets or before an arrow.
_PREFIX = re.compile(
    rf"\s*(?:(?P<stamp>{STAMP})(?P<mark>\s*(?:{_ARROW}|[:|]|- )\s*|\s+|(?<=\]))"
    rf"|\[\s*(?P<bracketed>[\d.]+)\s*\]\s*|(?P<bare>[\d.]+)\s*(?:{_ARROW})\s*)",
    re.I,
)
_LABEL = re.compile(
    r"(?<![^\s,;|])([^\W\d][^,;|\t:=]{0,40}?)\s*[:=]\s*(?!\d+:)(?=[-+−]?\.?\d|nan|inf|ovf)", re.I
)
_CELL = re.compile(r'"[^"]*"|[^\s,;|]+')
_STARTS_WITH_NUMBER = re.compile(r'[\s",;|\[]*[-+−]?[.,]?\d')
_TELLING_LINES = 50
_LONGEST_TELLING_LINE = 2000  # characters
_LONGEST_PAGE_BREAK = 50  # lines


def _telling_texts(head: list[Line]) -> list[str]:
    """Return the lines that show best how the data look: the last ones, which are past any titles."""
    return [text[:_LONGEST_TELLING_LINE] for _, text in head[len(head) // 2 :][-_TELLING_LINES:]]


def _has_prefix(text: str) -> bool:
    """Return whether a time stands before the cells of this line, and is set apart otherwise than they are."""
    found = _PREFIX.match(text)
    if not found:
        return False
    if found["mark"] is None or found["mark"].strip() not in ("", "|") or found["stamp"].endswith("]"):
        return text[found.end() :][:1] not in ",;"
    # After a mere space, "1,35" is one number unless the time shows that the decimal mark is a point.
    rest = split(text[found.end() :], found["mark"].strip() or " ")
    has_point = bool(re.search(r":\d\d\.", found["stamp"]))
    return any(re.search("[,;]", cell) and (has_point or not is_number(cell)) for cell in rest)


def _prefix_as_cell(head: list[Line]) -> Callable[[str], str] | None:
    texts = _telling_texts(head)
    if 2 * sum(map(_has_prefix, texts)) <= len(texts):
        return None
    rests = [_LABEL.sub("", _PREFIX.sub("", text, count=1)) for text in texts]
    separator = find_separator([*enumerate(rests)])
    width = len(split(rests[-1], separator))

    def rewrite(text: str) -> str:
        found = _PREFIX.match(text)
        rest = text[found.end() :] if found else text
        if found and re.search(r"\d", rest) and (_STARTS_WITH_NUMBER.match(rest) or _LABEL.match(rest)):
            return f'"{found["stamp"] or found["bracketed"] or found["bare"]}"{separator}{rest}'
        cells = split(rest, separator)
        if found and not any(map(str.isalpha, rest)):
            return text  # a faulty row, which is then reported with its line
        # The device's own row of names has no cell for the time, which the terminal added.
        return f'""{separator}{rest}' if len(cells) == width else rest

    return rewrite


def _labels_in(text: str) -> tuple[str, ...]:
    """Return the labels of a line in which every cell has one, but for a time at its start."""
    before, *parts = _LABEL.split(text)
    labels, values = parts[::2], parts[1::2]
    if all(len(_CELL.findall(part)) == 1 for part in values) and len(_CELL.findall(before)) <= 1:
        return tuple(labels)
    return ()


def without_prefixes_and_labels(head: list[Line], rest: Iterator[Line]) -> tuple[Iterator[Line], list[str]]:
    """Turn lines such as "10:00:00.005 -> a:1.4,b:0.8" into rows of cells. Return them, and the labels."""
    lines: Iterator[Line] = chain(head, rest)
    if rewrite := _prefix_as_cell(head):
        head = [(number, rewrite(text)) for number, text in head]
        lines = chain(head, ((number, rewrite(text)) for number, text in rest))
    texts = _telling_texts(head)
    labels, count = max(Counter(map(_labels_in, texts)).items(), key=lambda item: item[1], default=((), 0))
    if not labels or 2 * count <= len(texts) + 1:
        return lines, []
    # A line with other labels keeps them, so that its values cannot be taken for those of these channels.
    bare = ((number, _LABEL.sub("", text) if _labels_in(text) == labels else text) for number, text in lines)
    return bare, [*labels]


def _starts_with_number(line: Line) -> bool:
    return line[1][:1].isdigit() or bool(_STARTS_WITH_NUMBER.match(line[1]))  # the first test is much quicker


class Pages:
    """Passes over the heads of a listing's later pages, and the words at its end, and notes where they were."""

    def __init__(self, table: TextTable, layout: TableLayout) -> None:
        self._table, self._filled, self._names = table, layout.filled, layout.names_text.split()
        self.repeated_header_line = self.footer_line = 0  # 0 stands for none

    def _is_footer(self, lines: list[Line]) -> bool:
        worded = [self._table.row(line) for line in lines if re.search(r"\w", line[1])]
        return bool(worded) and all(is_prose(row, self._filled) for row in worded)

    def data(self, lines: Iterable[Line]) -> Iterator[Line]:
        waiting: list[Line] = []  # the footer, unless more lines follow
        for is_usual, group in groupby(lines, _starts_with_number):
            yield from waiting
            waiting = [] if is_usual else [*islice(group, _LONGEST_PAGE_BREAK)]
            if self._names and any(text.split() == self._names for _, text in waiting):
                self.repeated_header_line = self.repeated_header_line or waiting[0][0]
                waiting = [line for line in waiting if holds_data(self._table.row(line), self._filled)]
            if following := [*islice(group, 1)]:  # noqa: B031 (the rest of it)
                yield from chain(waiting, following, group)  # noqa: B031
                waiting = []
        if self._is_footer(waiting):
            self.footer_line = waiting[0][0]
        else:
            yield from waiting
