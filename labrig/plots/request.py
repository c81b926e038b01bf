"""From the user's files and options to a figure."""

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from ..config.units import Time
from ..config.values import find_name
from ..errors import InputError
from ..recording.base import Recording
from ..recording.choosing import chosen_columns
from ..recording.files import file_stem, open_hdf5
from ..sweeps.result import Sweep
from . import recordings, sweeps
from .field import DRAWABLE
from .view import View


def _named(option: str, word: str, known: Iterable[str]) -> str:
    try:
        return find_name(word, known, option)
    except ValueError as error:
        raise InputError(f"--{option}: {error}") from None


def _seconds(option: str, text: str, recording: Recording) -> float:
    try:
        time = Time(0.0, "s") if text.strip() == "0" else Time.parse(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if time.unit != "tu":
        return time.tu(1.0)
    if recording.status == "imported":
        raise InputError(f'{option}: {recording.path} has no model time unit. Give a time such as "0.2 s".')
    with open_hdf5(recording.path) as file:
        return time.amount * float(file.attrs["time_unit_s"])


@dataclass(frozen=True)
class Request:
    """The options of `labrig plot`, as typed."""

    kind: str | None = None
    start: str | None = None
    stop: str | None = None
    nodes: str | None = None
    measure: str | None = None

    def _view(self, recording: Recording) -> View:
        first_s, last_s = recording.span_s
        if recording.samples < 2:
            raise InputError(f"{recording.path} holds fewer than two samples, so there is nothing to draw.")
        start_s = first_s if self.start is None else max(_seconds("--start", self.start, recording), first_s)
        stop_s = last_s if self.stop is None else min(_seconds("--stop", self.stop, recording), last_s)
        rows = recording.rows_between(start_s, stop_s)
        if rows.stop - rows.start < 2:
            raise InputError(
                f"--start, --stop: fewer than two samples lie between them. {recording.path} runs from "
                f"{first_s:.6g} to {last_s:.6g} s: choose a span within that."
            )
        nodes = list(range(len(recording.names)))
        if self.nodes is not None:
            nodes = chosen_columns("--nodes", self.nodes, recording.names, recording.layers)
        return View(recording, nodes, start_s, stop_s, bool(self.start or self.stop), bool(self.nodes))

    def _of_recording(self, recording: Recording) -> tuple[Figure, str]:
        if self.measure is not None:
            raise InputError(f"--measure: it is for sweeps, and {recording.path} holds traces. Use --kind.")
        kind = _named("kind", self.kind or "overview", recordings.KINDS)
        return recordings.draw(self._view(recording), kind), kind

    def _of_sweeps(self, given: list[Sweep]) -> tuple[Figure, str]:
        first, nodes = given[0], None
        if self.start or self.stop or (self.kind or "").lower() in recordings.KINDS:
            raise InputError(
                f"{first.path} is a sweep: its kinds are {', '.join(sweeps.KINDS)}, and it has no --start or "
                f"--stop. For traces, replay a trial: labrig run {first.path} --point 1"
            )
        kind = _named("kind", self.kind or sweeps.default_kind(first), sweeps.KINDS)
        measure = None if self.measure is None else _named("measure", self.measure, DRAWABLE)
        if self.nodes is not None:
            count = min(sum(map(len, sweep.layers.values())) for sweep in given)
            nodes = chosen_columns(
                "--nodes", self.nodes, [str(node + 1) for node in range(count)], first.layers
            )
            measure = measure or "rate_hz"
            if DRAWABLE[measure].dimensions != ("node",):
                raise InputError(
                    f"--nodes: {measure} is not a measure of single nodes. Leave the option out."
                )
        return sweeps.draw(given, kind, measure, nodes), measure or kind

    def draw(self, given: Sequence[Recording | Sweep]) -> tuple[Figure, str]:
        """The figure, and a word for its file's name. Call it within `styled`."""
        for data in given:
            if isinstance(data, Recording):
                if len(given) > 1:
                    raise InputError(
                        f"{data.path} is not a sweep, and only sweeps are compared. Give one file."
                    )
                return self._of_recording(data)
        return self._of_sweeps([data for data in given if isinstance(data, Sweep)])


def default_path(files: Sequence[Path], word: str) -> Path:
    """A name in the working folder that nothing has yet."""
    stem = file_stem("_vs_".join(file.stem[:50] for file in files) + f"_{word}")
    paths = (Path(f"{stem}{f'_{n}' if n > 1 else ''}.png") for n in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))
