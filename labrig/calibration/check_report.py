"""One file with all that a maintainer would ask of a bench, and nothing that names its user."""

import contextlib
import getpass
import json
import platform
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

import psutil
import tomlkit

from ..config.sources import read_rig
from ..config.units import show_hertz
from ..errors import InputError, LabrigError
from ..loop.backend import Backend, backend_class
from ..plugins import backend_names
from ..storage.destination import refuse_existing
from ..text import plain
from .check_tables import Table, describe, describe_card, times_table, trials_table
from .checkup import Checkup
from .rate_check import RateTrial

Parts = Iterator[str | Table]


def refuse_report_path(path: Path) -> None:
    """Refuse a bad path before the check, so that no name costs a measurement."""
    if not path.name or not path.absolute().parent.is_dir():
        raise InputError(f"--report: {path} is not a file in a folder that exists. Choose another name.")
    refuse_existing(path)


def _or_its_error(parts: Iterable[str | Table]) -> Parts:
    try:
        yield from parts
    except LabrigError as error:
        yield str(error)


def _computer() -> Parts:
    yield f"{platform.platform()}, {platform.processor() or platform.machine()}"
    memory_gb = psutil.virtual_memory().total / 2**30
    yield f"{psutil.cpu_count(logical=False)} cores, {psutil.cpu_count()} threads, {memory_gb:.0f} GB"
    yield f"Python {platform.python_version()}"
    needed = [re.split(r"[^\w-]", each)[0] for each in requires("labrig") or () if "extra" not in each]
    for name in ("labrig", *needed):
        with contextlib.suppress(PackageNotFoundError):
            yield f"{name} {version(name)}"


def _cards_of(backend: type[Backend]) -> Parts:
    yield from (f"{name} {number}" for name, number in backend.versions().items())
    cards = backend.cards()
    yield from (line for card in cards for line in describe_card(card))
    if not cards:
        yield "No card was found."


def _cards() -> Parts:
    for backend in map(backend_class, backend_names()):
        if not backend.rig_schema.simulated:
            yield from _or_its_error(_cards_of(backend))


def _rig(source: str) -> Parts:
    keys = read_rig(source).as_written()
    keys.pop("title", None)  # It is free text, and may name people.
    channels = [{key: value for key, value in each.items() if value} for each in keys.pop("channel", [])]
    yield tomlkit.dumps(keys).strip()
    yield from (f"channel {number}: {json.dumps(each)}" for number, each in enumerate(channels, 1))


def _trials(trials: list[RateTrial]) -> Parts:
    yield trials_table(trials)
    for trial in trials:
        yield from ("", f"At {show_hertz(trial.rate_hz, 6)}:")
        if trial.interval_s:
            yield from (
                times_table(trial),
                f"latency: {trial.latency_ticks} ticks",
                json.dumps(trial.details),
            )
        yield from (f"Warning: {text}" for text in trial.warnings)
        if trial.error:
            yield f"Error: {trial.error}"


def _sections(source: str, outcome: Checkup | LabrigError) -> Iterator[tuple[str, Iterable[str | Table]]]:
    if isinstance(outcome, LabrigError):
        yield "The check did not finish", [str(outcome)]
    else:
        yield "Result", [*describe(outcome), *(f"Warning: {text}" for text in outcome.warnings)]
    yield "Computer", _computer()
    yield "Cards", _cards()
    yield "Rig", _or_its_error(_rig(source))
    for mode in outcome.modes if isinstance(outcome, Checkup) else ():
        yield f'timing = "{mode.timing}"', _trials(mode.trials)


def _lines(part: str | Table) -> list[str]:
    if isinstance(part, str):
        return part.split("\n")
    rows = [[str(cell) for cell in row] for row in (part[0], *part[1])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _known(ask: Callable[[], object]) -> str:
    """Return the answer, or nothing if it fails. A service's account may have no name and no home."""
    try:
        return str(ask())
    except (OSError, KeyError, RuntimeError, ImportError):
        return ""


def _anonymous(text: str, source: str) -> str:
    home = _known(Path.home)
    folders = {str(Path(source).parent): "…", str(Path.cwd()): "…", home: "~"}
    for folder in sorted(folders, key=len, reverse=True):
        if Path(folder).name not in ("", ".."):
            any_slashes = r"[\\/]+".join(map(re.escape, re.split(r"[\\/]", folder)))
            text = re.sub(rf"(?<![\w-]){any_slashes}(?=[\\/])", folders[folder], text, flags=re.IGNORECASE)
    names = {_known(getpass.getuser): "USER", Path(home).name: "USER", platform.node(): "COMPUTER"}
    for name in sorted(names, key=len, reverse=True):
        if name.lower() not in ("", "labrig", "ni"):  # These are in the report anyway, and name nobody.
            text = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", names[name], text, flags=re.IGNORECASE)
    return text


def report_text(source: str, outcome: Checkup | LabrigError) -> str:
    """Return the report of a check of the rig file `source`, or of the error that ended the check."""
    lines = [f"labrig check, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"]
    for title, parts in _sections(source, outcome):
        lines += ["", f"== {title} ==", *(line for part in parts for line in _lines(part))]
    return _anonymous("".join(f"{line if line.isprintable() else plain(line)}\n" for line in lines), source)
