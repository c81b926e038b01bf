"""From the user's files and options to a figure."""

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..analysis.regimes.naming import REGIMES
from ..config.plan import Plan
from ..config.units import Time
from ..config.values import find_name, plain_number
from ..continuation.branch import Branch
from ..errors import InputError
from ..recording.base import Recording
from ..recording.selection import chosen_columns
from ..storage.destination import file_stem
from ..storage.hdf5 import open_hdf5
from ..sweeps.result import Sweep
from . import branches, network_figure, pairs, recordings, steps_figure, sweep_caption, sweeps
from .appearance import Appearance
from .finishing import finished
from .measured import DRAWABLE, RATE_DIFFERENCE, drawable_in
from .page import Page, caption_path
from .style import caption, styled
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


def _border(text: str) -> float | str:
    """Return the level or the regime that --border names."""
    if text.strip()[:1].isalpha():
        return _named("border", text.strip(), REGIMES)
    try:
        return plain_number(text)
    except ValueError as error:
        raise InputError(f"--border: {error}") from None


def _refuse_misfit(kind: str, measure: str | None, nodes: str | None, border: float | str | None) -> None:
    if border is not None and kind != "threshold":
        raise InputError(f"--border: it is for --kind threshold, not {kind}. Leave one of them out.")
    if kind == "reset" and (measure or nodes):
        raise InputError("--kind reset: it draws the phase of phase_node. Leave out --measure and --nodes.")
    if kind == "profile" and measure and DRAWABLE[measure].dimensions != ("node",):
        of_nodes = ", ".join(name for name, each in DRAWABLE.items() if each.dimensions == ("node",))
        raise InputError(
            f"--kind profile: {measure} is not a measure of single nodes. Choose from: {of_nodes}."
        )


@dataclass(frozen=True)
class Request:
    """The options of `labrig plot`, as typed."""

    kind: str | None = None
    start: str | None = None
    stop: str | None = None
    nodes: str | None = None
    measure: Any = None  # a name, or from Python the user's own array of axes × trial
    border: str | None = None
    rehearsed: bool = False  # by the scope: the second recording has a clock of its own, and so takes no span
    appearance: Appearance = Appearance()  # noqa: RUF009 (it is frozen)
    point: int | None = None  # With `trial`, it chooses the trial of a sweep whose network is drawn.
    trial: int | None = None

    def view(self, recording: Recording) -> View:
        """Return the span and the nodes of a recording that the options choose."""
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

    def _refuse_options_of_sweeps(self, recording: Recording) -> None:
        for option, value in (("--measure", self.measure), ("--border", self.border)):
            if value is not None:
                raise InputError(
                    f"{option}: it is for sweeps, and {recording.path} holds traces. Use --kind."
                )

    def _of_recording(self, recording: Recording) -> tuple[Figure, str]:
        self._refuse_options_of_sweeps(recording)
        if (self.kind or "").lower() in sweeps.KINDS.keys() - recordings.KINDS:
            raise InputError(
                f"--kind {self.kind}: it is for sweeps, and {recording.path} holds traces. "
                f"Choose from: {', '.join(recordings.KINDS)}."
            )
        kind = _named("kind", self.kind or "overview", recordings.KINDS)
        return recordings.draw(self.view(recording), kind), kind

    def sides(self, first: Recording, second: Recording) -> tuple[pairs.Side, pairs.Side]:
        if len(first.names) != len(second.names):
            nodes = "1 node" if len(first.names) == 1 else f"{len(first.names)} nodes"
            imported = "imported" in (first.status, second.status)
            raise InputError(
                f"{first.path} has {nodes} and {second.path} has {len(second.names)}, so they "
                "cannot be set side by side. "
                + ("Choose as many with --channels." if imported else "Run the same experiment on both rigs.")
            )
        view = self.view(first)
        other = Request() if self.rehearsed else Request(start=self.start, stop=self.stop)
        return pairs.Side.of("A", view), pairs.Side.of("B", replace(other.view(second), nodes=view.nodes))

    def _of_pair(self, first: Recording, second: Recording) -> tuple[Figure, str]:
        self._refuse_options_of_sweeps(first)
        if self.kind is not None:
            raise InputError(
                f"--kind {self.kind}: two recordings have one figure, side by side. Leave it out, or give one file."
            )
        return pairs.draw(*self.sides(first, second)), "compared"

    def of_plan(self, plan: Plan) -> Page:
        """Draw the network or the steps of an experiment that need not have run."""
        with styled(self.appearance) as drawing:
            return finished(self._of_plan(plan), drawing)

    def _of_plan(self, plan: Plan) -> Figure:
        if self.kind == "steps":
            figure = steps_figure.draw(plan, notes := list[str]())
        else:
            figure = network_figure.draw(
                network_figure.ShownNetwork.as_written(plan), notes := ["As the experiment has it."]
            )
        caption(figure, plan.title or Path(plan.experiment_source).stem, [], notes)
        return figure

    @property
    def is_network(self) -> bool:
        return (self.kind or "").strip().lower() == "network"

    def network_of(self, sweep: Sweep) -> network_figure.ShownNetwork:
        names = [str(node + 1) for node in range(sweep.plan.nodes)]
        nodes = chosen_columns("--nodes", self.nodes or f"1-{len(names)}", names, sweep.layers)
        return network_figure.ShownNetwork.after_trial(sweep, self.point, self.trial, nodes)

    def _of_trial(self, given: list[Sweep]) -> Figure:
        """Draw the network as one trial of a sweep has left it."""
        if given[1:] or any(each is not None for each in (self.start, self.stop, self.measure, self.border)):
            raise InputError("--kind network: give one sweep, and no --start, --stop, --measure or --border.")
        sweep, network = given[0], self.network_of(given[0])
        knobs = "".join(f", {name} = {network.plan.knobs[name][0]:g}" for name in sweep.axes)
        rig = sweep_caption.origin(sweep)
        notes = [f"{rig}, at the end of trial {self.trial or 1} of point {self.point or 1}{knobs}."]
        figure = network_figure.draw(network, notes)
        member = ((self.point or 1) - 1) * sweep.trials + (self.trial or 1) - 1
        doubts = [f"DOUBTFUL: {sweep['verdict'].flat[member]}."] if sweep.doubtful.flat[member] else []
        caption(figure, sweep.title or sweep.path.name, doubts, notes)
        return figure

    def _of_sweeps(self, given: list[Sweep]) -> tuple[Figure, str]:
        if self.is_network:
            return self._of_trial(given), "network"
        first, nodes = given[0], None
        if self.start or self.stop or (self.kind or "").lower() in recordings.KINDS.keys() - sweeps.KINDS:
            raise InputError(
                f"{first.path} is a sweep: its kinds are {', '.join(sweeps.KINDS)} and network, and it has no "
                f"--start or --stop. For traces, replay a trial: labrig run {first.path} --point 1"
            )
        border = None if self.border is None else _border(self.border)
        usual = sweeps.default_kind(first) if border is None else "threshold"
        kind = _named("kind", self.kind or usual, sweeps.KINDS)
        if not isinstance(self.measure, str | None):
            if given[1:] or self.nodes is not None or kind in ("profile", "reset"):
                raise InputError(
                    "measure: an array of your own is for one sweep, with no nodes, as curves or a map."
                )
            return sweeps.draw(given, kind, self.measure, None, border), kind
        choices = sweeps.KINDS[kind].choices
        measure = (
            None if self.measure is None else _named("measure", self.measure, choices or drawable_in(first))
        )
        measure = measure or ("regime" if isinstance(border, str) else None)
        _refuse_misfit(kind, measure, self.nodes, border)
        if self.nodes is not None:
            count = min(sum(map(len, sweep.layers.values())) for sweep in given)
            nodes = chosen_columns(
                "--nodes", self.nodes, [str(node + 1) for node in range(count)], first.layers
            )
        if nodes and not choices:
            measure = measure or "rate_hz"
            if DRAWABLE[measure].dimensions != ("node",) and measure != RATE_DIFFERENCE:
                raise InputError(
                    f"--nodes: {measure} is not a measure of single nodes. Leave the option out."
                )
        word = measure if measure and kind in ("histogram", "curves", "map") else kind
        return sweeps.draw(given, kind, measure, nodes, border), word

    def _of_branches(self, given: list[Branch]) -> tuple[Figure, str]:
        if self.kind or self.start or self.stop or self.measure is not None or self.border:
            raise InputError(
                f"{given[0].path} is a branch. Leave out --kind, --start, --stop, --measure and --border."
            )
        names = [str(node + 1) for node in range(min(each["u"].shape[-1] for each in given))]
        nodes = chosen_columns("--nodes", self.nodes or "1", names, {})
        if len(nodes) > 1:
            raise InputError("--nodes: the figure of a branch shows one node. Give one number.")
        return branches.draw(given, nodes[0]), "diagram"

    def draw(self, given: Sequence[Recording | Sweep | Branch]) -> tuple[Page, str]:
        """Return the finished figure, and a word for its file's name."""
        with styled(self.appearance) as drawing:
            figure, word = self._of_files(given)
            return finished(figure, drawing), word

    def _of_files(self, given: Sequence[Recording | Sweep | Branch]) -> tuple[Figure, str]:
        if followed := [data for data in given if isinstance(data, Branch)]:
            if len(followed) < len(given):
                raise InputError(
                    f"{followed[0].path} is a branch, and the other file is not. Give two branches."
                )
            return self._of_branches(followed)
        traces = [data for data in given if isinstance(data, Recording)]
        if (self.point, self.trial) != (None, None) and (traces or not self.is_network):
            raise InputError("--point, --trial: they are for --kind network of a sweep. Leave them out.")
        if traces and len(traces) < len(given):
            raise InputError(
                f"{traces[0].path} holds traces, and the other file is a sweep. Give two recordings or two sweeps."
            )
        if traces:
            return self._of_pair(*traces) if traces[1:] else self._of_recording(traces[0])
        return self._of_sweeps([data for data in given if isinstance(data, Sweep)])


def default_path(files: Sequence[Path], word: str) -> Path:
    """Return a name in the working folder that is still free."""
    stem = file_stem("_vs_".join(file.stem[:50] for file in files) + f"_{word}")
    paths = (Path(f"{stem}{f'_{n}' if n > 1 else ''}.png") for n in itertools.count(1))
    return next(path for path in paths if not any(map(os.path.lexists, (path, caption_path(path)))))
