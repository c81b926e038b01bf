"""The terminal. Results go to standard output, and all else to standard error. Users' text stays text."""

import contextlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..system import never_blocking, wait_until_told
from ..text import plain
from ..watcher import COMPILING

_out = Console(markup=False, emoji=False, highlight=False)
_err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def _print(console: Console, text: str, style: str = "") -> None:
    with contextlib.suppress(OSError):  # a closed console must not cut a shutdown short
        for line in text.split("\n"):
            console.print(Text(plain(line) if not line.isprintable() else line, style), soft_wrap=True)


def say(text: str = "", style: str = "") -> None:
    _print(_out, text, style)


def remark(text: str) -> None:
    _print(_err, text)


def caution(text: str) -> None:
    _print(_err, f"Warning: {text}", "yellow")


def complain(text: str) -> None:
    _print(_err, text, "red")


def print_json(value: dict[str, Any]) -> None:
    with contextlib.suppress(OSError):
        print(json.dumps(value, allow_nan=False), flush=True)


def cell(value: object, digits: int = 4) -> str:
    """Return a value as a table shows it. NaN is a dash."""
    if isinstance(value, float):
        return (
            "-" if math.isnan(value) else f"{value:.{digits}g}" if abs(value) < 10**digits else f"{value:.0f}"
        )
    return plain(str(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    cells = [[Text(cell(value)) for value in row] for row in rows]
    for column, title in enumerate(map(plain, header)):
        # A heading may wrap between its words, but a number that is cut in two reads as another.
        widths = [*map(len, title.split()), *(row[column].cell_len for row in cells)]
        table.add_column(Text(title), min_width=max(widths, default=0))
    for row in cells:
        table.add_row(*row)
    with contextlib.suppress(OSError):
        _out.print(table, width=None if _out.is_terminal else 200, crop=False)


def compile_notice() -> Callable[[], None]:
    """Return a function that says that labrig is compiling. It says so once, however often it is called."""
    unsaid = [COMPILING]
    return lambda: remark(unsaid.pop()) if unsaid else None


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float, float, str], None]]:
    """Show a bar, and yield a function that takes how much is done, out of how much, and a few words."""
    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
    bar = progress.Progress(
        *columns,
        progress.TextColumn("{task.description}", markup=False),
        console=_err,
        transient=True,
        refresh_per_second=5,
        disable=not _err.is_terminal,
    )
    tasks: list[progress.TaskID] = []

    def update(done: float, total: float, words: str) -> None:
        if not tasks:  # only now, so that work done earlier does not count towards the time estimate
            tasks.append(bar.add_task(words, total=total, completed=int(done)))
            never_blocking(bar.start)()  # from then on rich draws on a thread of its own
        bar.update(tasks[0], completed=done, description=words)

    try:
        yield update
    finally:
        if _err.is_terminal:
            wait_until_told()
            with contextlib.suppress(OSError):
                bar.stop()
