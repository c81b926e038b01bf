"""The Python interface: the command line's verbs, with its options as keywords."""

import functools
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .analysis.summary import Summary as Summary
from .config.sources import Source, is_hdf5
from .config.units import Time, parse_hertz
from .config.values import plain_number
from .continuation.branch import Branch as Branch
from .control.prepare import Faults, Knobs, prepare, read_plan
from .control.recorder import recording_path
from .control.run import Run as Run
from .control.sweep_run import SweepRun, with_sweep
from .errors import InputError
from .importing.import_options import ImportOptions
from .recording.base import Overrides
from .recording.base import Recording as Recording
from .recording.imported import ImportedRecording
from .recording.reader import RunRecording
from .storage.hdf5 import open_hdf5
from .sweeps.result import Sweep as Sweep
from .system import stop_signals_calling
from .watcher import COMPILING, Watcher

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _logging_watcher() -> Watcher:
    """Return a watcher that logs each message once. A script that reads only numbers must hear them too."""
    say = functools.cache(logging.getLogger("labrig").warning)
    return Watcher(lambda: say(COMPILING), lambda text: say("Warning: %s", text))


def run(
    experiment: Source = "ring5",
    rig: Source | None = None,
    *,
    knobs: Knobs | None = None,
    duration: str | None = None,
    seed: int | None = None,
    out: Source | None = None,
    fast: bool = False,
    point: int | None = None,
    trial: int | None = None,
) -> Recording:
    """Run to the end, and return the recording. Ctrl-C ends the run cleanly before it interrupts the script."""
    plan = prepare(experiment, rig, knobs, duration, seed, point, trial)
    path = recording_path(plan, out)
    watcher = _logging_watcher()
    live = Run(plan, fast, False, watcher.compiling, watcher.caution)
    with stop_signals_calling(live.request_stop, pass_on=True):
        live.begin(path).wait()
    recording = RunRecording(live.path or Path(path), Overrides())
    for text in recording.summary.warnings:
        watcher.caution(text)
    return recording


def start(
    experiment: Source = "ring5",
    rig: Source | None = None,
    *,
    knobs: Knobs | None = None,
    duration: str | None = None,
    seed: int | None = None,
    out: Source | None = None,
    record: bool = True,
    endless: bool = False,
) -> Run:
    """Start a run, and return once it is going. With `endless` it goes on until it is stopped."""
    plan = prepare(experiment, rig, knobs, duration, seed)
    path = recording_path(plan, out) if record else None
    watcher = _logging_watcher()
    return Run(plan, False, endless, watcher.compiling, watcher.caution).begin(path)


_Result = TypeVar("_Result", Sweep, Branch)


def _run_to_its_end(run: Callable[[Watcher], _Result], request_stop: Callable[[], None]) -> _Result:
    """Run a sweep or a branch so that Ctrl-C stops it safely, and log its warnings."""
    watcher = _logging_watcher()
    with stop_signals_calling(request_stop, pass_on=True):
        result = run(watcher)
    for text in result.warnings:
        watcher.caution(text)
    return result


def sweep(
    experiment: Source,
    rig: Source | None = None,
    *,
    knobs: Knobs | None = None,
    duration: str | None = None,
    seed: int | None = None,
    out: Source | None = None,
    axes: Mapping[str, Any] | None = None,
    trials: int | None = None,
    rest: str | None = None,
    carry: bool | None = None,
    traces: bool = False,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run the experiment's [sweep]. `axes`, `trials`, `rest` and `carry` replace the file's."""
    plan = with_sweep(
        read_plan(experiment, rig, knobs, duration, seed),
        knobs or {},
        axes,
        trials=trials,
        rest=rest,
        carry=carry,
    )
    path = None if out is None else Path(out)
    running = SweepRun(plan, path, resume=resume, traces=traces, workers=workers, scheduler=scheduler)
    return _run_to_its_end(running.run, running.request_stop)


def follow(
    experiment: Source,
    rig: Source | None = None,
    *,
    axis: Mapping[str, Any] | None = None,
    knobs: Knobs | None = None,
    seed: int | None = None,
    out: Source | None = None,
) -> Branch:
    """Follow the state in which the experiment settles along one knob, given as `axis={"k": (0, 0.04)}`."""
    from .control.branch_run import BranchRun, chosen_axis  # SciPy's solvers are slow to import.

    plan = read_plan(experiment, rig, knobs, seed=seed)
    running = BranchRun(plan, chosen_axis(plan, axis), None if out is None else Path(out))
    return _run_to_its_end(running.run, running.request_stop)


def _settle(value: str | float) -> Time:
    time = Time.parse(value) if str(value).strip()[-1:].isalpha() else Time(plain_number(value))
    if time.amount < 0:
        raise ValueError("it cannot be negative. Give 0 or more.")
    return time


def _hertz(value: str | float) -> float:
    return parse_hertz(value) if str(value).strip()[-1:].isalpha() else plain_number(value)


def load(
    file: Source,
    *,
    threshold: float | str | None = None,
    rearm: float | str | None = None,
    settle: float | str | None = None,
    sample_rate: float | str | None = None,
    channels: str | None = None,
    time_column: int | str | None = None,
    time_unit: str | None = None,
    orientation: str | None = None,
) -> Any:
    """Open a file. Return a Sweep, a Branch, or a Recording of labrig's own run or of traces in TDMS, LVM or CSV.

    `threshold`, `rearm` and `settle` change how a recording is measured. The other options say how to read
    another program's file.
    """
    path, faults = Path(file), Faults()

    def option(name: str, value: Any, read: Any) -> Any:
        return None if value is None else faults.attempt(lambda: read(value), name)

    levels = option("--threshold", threshold, plain_number), option("--rearm", rearm, plain_number)
    overrides = Overrides(*levels, option("--settle", settle, _settle))
    rate_hz = option("--sample-rate", sample_rate, _hertz)
    if not os.path.isfile(path):  # noqa: PTH113 (unlike Path's, it never raises)
        faults.append(f"{path}: there is no such file. Check its name and folder.")
    elif path.suffix.lower() == ".toml":
        faults.append(f"{path}: it is an experiment or a rig, and holds no data. Give the .h5 file of a run.")
    if faults:
        raise InputError(*faults)
    if not is_hdf5(path):
        column = None if time_column is None else str(time_column).strip()
        return ImportedRecording(
            path, overrides, ImportOptions(rate_hz, channels, column, time_unit, orientation)
        )
    for name, value in {
        "--sample-rate": sample_rate,
        "--channels": channels or None,
        "--time-column": time_column,
        "--time-unit": time_unit,
        "--orientation": orientation,
    }.items():
        if value is not None:
            raise InputError(
                f"{name}: it is for other programs' files. {path} knows its own rate, time and nodes. Leave it out."
            )
    with open_hdf5(path) as opened:
        is_sweep, is_branch = (opened.attrs["kind"] == kind for kind in ("sweep", "branch"))
    if is_branch and overrides != Overrides():
        raise InputError(
            f"{path}: a branch has no spikes to measure. Leave out --threshold, --rearm and --settle."
        )
    if is_branch:
        return Branch(path)
    if is_sweep and overrides != Overrides():
        raise InputError(
            f"{path}: a sweep is measured as it runs. Set [measure] or settle in the experiment, and run it again."
        )
    return Sweep(path) if is_sweep else RunRecording(path, overrides)


def plot(
    source: "Source | Recording | Sweep | Branch",
    second: "Source | Recording | Sweep | Branch | None" = None,
    *,
    kind: str | None = None,
    measure: Any = None,
    start: str | None = None,
    stop: str | None = None,
    nodes: str | int | Sequence[int | str] | None = None,
    border: float | str | None = None,
    point: int | None = None,
    trial: int | None = None,
    out: Source | None = None,
    **settings: Any,
) -> "Figure":
    """Draw a recording or a sweep, or two side by side, and return the matplotlib figure. With `out`, save it too.

    `measure` is a name, or your own array of axes × trial. The `settings` are the options of `labrig plot`, such as
    `width_mm=85`, `ylim=(0, 1)` or `clean=True`. The manual's page "Figures" lists them.
    """
    from .plots.appearance import Appearance  # matplotlib is slow to import
    from .plots.page import checked_path, save
    from .plots.request import Request

    appearance, watcher = Appearance.of(settings), _logging_watcher()
    path = None if out is None else checked_path(Path(out), appearance.clean)
    sources = [source] if second is None else [source, second]
    given = [load(each) if isinstance(each, str | os.PathLike) else each for each in sources]
    if not isinstance(nodes, str | None):
        nodes = ",".join(map(str, nodes if isinstance(nodes, Iterable) else [nodes]))
    start, stop, border = (None if each is None else str(each) for each in (start, stop, border))
    request = Request(
        kind, start, stop, nodes, measure, border, appearance=appearance, point=point, trial=trial
    )
    figure, _ = request.draw(given)
    for text in figure.warnings:
        watcher.caution(text)
    if figure.is_clean:  # Its doubts must not go unseen if it is only shown.
        for text in figure.caption.doubts:
            watcher.caution(text)
    if path:
        save(figure, path)
    return figure
