"""The command `labrig analyze`, and its exports."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from . import options
from .console import compile_notice, print_json, say
from .follow import show_branch
from .show import show_recording, show_sweep, sweep_facts

if TYPE_CHECKING:
    from ..recording.base import Recording

# Released programs may read these columns by their place, so they come first. All other measures follow.
_FIRST_COLUMNS = (
    "rate_hz spikes interval_mean_s interval_cv lag cluster R D regime switches phase measured_s verdict "
    "spikes_per_burst burst_rate_hz peak_hz correlation_time_s"
)


def _write_measures(recording: "Recording", path: Path) -> None:
    """Write one row for each node. It also holds the measures of the node's layer and of the whole network."""
    from ..analysis.measures import LAYER, MEASURES, NODE, WHOLE
    from ..storage.export import write_csv

    summary = recording.summary
    layers = [name for name, nodes in recording.layers.items() for _ in nodes]
    columns: dict[str, list[Any]] = {"node": recording.names, "layer": layers}
    for name in dict.fromkeys([*_FIRST_COLUMNS.split(), *MEASURES]):
        dimensions = MEASURES[name].dimensions if name in MEASURES else WHOLE
        if dimensions == NODE:
            columns[name] = getattr(summary, name)
        elif dimensions == LAYER:
            columns[name] = [getattr(summary, name)[layer] for layer in layers]
        elif dimensions == WHOLE:
            columns[name] = [getattr(summary, name)] * len(layers)
    columns |= {name: [value] * len(layers) for name, value in summary.shared.items()}
    write_csv(path, [*columns], zip(*columns.values(), strict=True))


def _write_spikes(recording: "Recording", path: Path) -> None:
    import numpy as np

    from ..analysis.plot_series import running_rate
    from ..storage.export import write_csv

    def rows(name: str, times_s: "np.ndarray") -> Iterator[tuple[str, float, float]]:
        at_s, known_hz = running_rate(times_s, gaps_s)
        rates_hz = np.full(len(times_s), np.nan)
        rates_hz[times_s.searchsorted(at_s)] = known_hz
        return zip([name] * len(times_s), times_s, rates_hz, strict=True)

    trains, gaps_s = zip(recording.names, recording.spikes(), strict=True), recording.gaps()
    write_csv(path, ["node", "time_s", "running_rate_hz"], (row for train in trains for row in rows(*train)))


def analyze(
    file: Annotated[Path, Argument(help="A recording, a sweep, or traces in TDMS, LVM or CSV.")],
    as_json: options.Json = False,
    csv: options.Csv = None,
    spikes: Annotated[Path | None, Option(metavar="FILE", help="Write each spike's time as CSV.")] = None,
    traces: Annotated[Path | None, Option(metavar="FILE", help="Write every sample as CSV.")] = None,
    mat: Annotated[
        Path | None, Option(metavar="FILE", help="Write it all for MATLAB, Octave or Origin.")
    ] = None,
    threshold: options.Threshold = None,
    rearm: options.Rearm = None,
    settle: options.Settle = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    time_column: options.TimeColumn = None,
    time_unit: options.TimeUnit = None,
    orientation: options.Orientation = None,
    methods: Annotated[
        bool, Option("--methods", help="Print a Methods paragraph for a paper, in place of the measures.")
    ] = False,
) -> None:
    """Show the measures of a file."""
    from ..analysis.summary import without_nan
    from ..compiled import announcing_compiles
    from ..methods.paragraph import methods_paragraph
    from ..storage.destination import refuse_existing
    from ..storage.mat import write_mat
    from ..sweeps.matlab import mat_variables
    from ..verbs import Branch, Sweep, load

    for path in filter(None, (csv, spikes, traces, mat)):
        refuse_existing(path)
        if path is not mat and path.suffix.lower() == ".mat":
            raise InputError(f"{path}: that option writes CSV. For a .mat file, give --mat {path}")
    data = load(
        file,
        threshold=threshold,
        rearm=rearm,
        settle=settle,
        sample_rate=sample_rate,
        channels=channels,
        time_column=time_column,
        time_unit=time_unit,
        orientation=orientation,
    )
    if isinstance(data, Branch):
        if spikes or traces or mat or methods:
            raise InputError(
                f"{file} is a branch, and takes only --json and --csv. Leave the other options out."
            )
        if csv:
            data.export_csv(csv)
        print_json(data.as_dict()) if as_json else show_branch(data)
        return
    with announcing_compiles(compile_notice()):
        described = {"methods": methods_paragraph(data)} if methods else {}
    if isinstance(data, Sweep):
        if spikes or traces:
            raise InputError(
                f"{file} is a sweep. For spikes or traces, replay a trial: labrig run {file} --point 1"
            )
        if csv:
            data.export_csv(csv)
        if mat:
            write_mat(mat, mat_variables(data))
        if as_json:
            measures = without_nan({name: data[name].tolist() for name in ("rate_hz", "R")})
            print_json(sweep_facts(data) | measures | described)
        elif methods:
            say(described["methods"])
        else:
            show_sweep(data)
        return
    with announcing_compiles(compile_notice()):
        facts = {
            **data.summary.as_dict(),
            "file": str(data.path),
            "names": data.names,
            "read_as": data.read_as,
        }
    if csv:
        _write_measures(data, csv)
    if spikes:
        _write_spikes(data, spikes)
    if traces:
        data.export_csv(traces)
    if mat:
        data.export_mat(mat)
    if as_json:
        print_json(facts | described)
    elif methods:
        say(described["methods"])
    else:
        if data.read_as:
            say(data.read_as)
        show_recording(data, details=True)
