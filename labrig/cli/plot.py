"""The command `labrig plot`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..plots.appearance import SETTINGS, Appearance, flag_of
from . import options
from .console import caution, compile_notice, say

_KINDS = (
    "Of a recording: overview, traces, raster, spacetime, portrait (one u against another), rate, synchrony, "
    "spectrum, autocorrelation, field (the mean of u), profile (over the nodes), phases, uv (with nullclines), "
    "states, network or steps. Of a sweep: curves, map, histogram, profile, attractors, "
    "network, threshold (a border in a map) or "
    "reset (the phase after a pulse against that before)."
)
_BORDER = "Where a threshold curve lies: at this value of the measure, or round this regime."
_START = (
    "With a unit: 1.5s, 800tu. With neither end given, traces show the last periods; --start 0 shows all."
)


def _with_appearance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one option for each setting of a figure's appearance. They reach it as keywords."""
    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    for name, setting in SETTINGS.items():
        kind = bool if not setting.example else list[str] | None if name == "rename" else str | None
        option = Option(
            flag_of(name),
            metavar=setting.example or None,
            help=setting.sentence,
            rich_help_panel="Appearance",
        )
        annotation, default = Annotated[kind, option], getattr(Appearance, name)
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


@_with_appearance
def plot(
    file: Annotated[Path, Argument(help="A recording, a sweep, or traces in TDMS, LVM or CSV.")],
    file2: Annotated[
        Path | None, Argument(help="A second recording or sweep, to draw beside the first.")
    ] = None,
    out: Annotated[
        Path | None, Option("--out", metavar="FILE", help="A new .png, .pdf or .svg. Default: a PNG here.")
    ] = None,
    kind: Annotated[str | None, Option("--kind", metavar="KIND", help=_KINDS)] = None,
    start: Annotated[str | None, Option(metavar="T", help=_START)] = None,
    stop: Annotated[str | None, Option(metavar="T", help="Where the figure ends.")] = None,
    nodes: Annotated[str | None, Option(metavar="LIST", help="Numbers, ranges or layers: 1,3-5,hub.")] = None,
    measure: Annotated[
        str | None, Option(metavar="NAME", help="Of a sweep: layer_rate_hz, R, regime, phase_spread, …")
    ] = None,
    threshold: options.Threshold = None,
    rearm: options.Rearm = None,
    settle: options.Settle = None,
    sample_rate: options.SampleRate = None,
    channels: options.Channels = None,
    time_column: options.TimeColumn = None,
    time_unit: options.TimeUnit = None,
    orientation: options.Orientation = None,
    border: Annotated[str | None, Option(metavar="LEVEL", help=_BORDER)] = None,
    point: Annotated[
        int | None, Option(metavar="N", help="For a sweep's network: its point, from 1.")
    ] = None,
    trial: Annotated[
        int | None, Option(metavar="N", help="For a sweep's network: its trial, from 1.")
    ] = None,
    with_data: Annotated[
        bool, Option("--with-data", help="Write the figure's data beside it, as CSV of the same name.")
    ] = False,
    **settings: Any,
) -> None:
    """Draw a recording or a sweep, or two of either side by side."""
    from ..compiled import announcing_compiles
    from ..config.sources import is_hdf5
    from ..plots.data import data_files
    from ..plots.page import checked_path, save
    from ..plots.request import Request, default_path
    from ..verbs import Branch, Sweep, load

    appearance = Appearance.of(settings)
    out = out and checked_path(out, appearance.clean)
    files = [file, file2] if file2 else [file]
    reading: dict[str, Any] = {
        "sample_rate": sample_rate,
        "channels": channels,
        "time_column": time_column,
        "time_unit": time_unit,
        "orientation": orientation,
    }
    # Beside another program's file, labrig's own is spared the options that say how to read that.
    spared = [] if all(map(is_hdf5, files)) else [*filter(is_hdf5, files)]
    given = [
        load(each, threshold=threshold, rearm=rearm, settle=settle, **({} if each in spared else reading))
        for each in files
    ]
    with announcing_compiles(compile_notice()):
        request = Request(
            kind, start, stop, nodes, measure, border, appearance=appearance, point=point, trial=trial
        )
        figure, word = request.draw(given)
        path = out or default_path(files, word)
        writers = data_files(path, request, given) if with_data else {}
        written = save(figure, path)
        for each, write in writers.items():
            write(each)
    for data in given:
        for warning in data.warnings if isinstance(data, Sweep | Branch) else data.summary.warnings:
            caution(f"{data.path.name}: {warning}" if file2 else warning)
    for warning in figure.warnings:
        caution(warning)
    for each in (*written, *writers):
        say(f"Wrote {each}")
