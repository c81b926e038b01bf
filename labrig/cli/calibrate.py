"""labrig calibrate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from . import options
from .console import compile_notice, print_json, print_table, progress_bar, say

if TYPE_CHECKING:
    from ..calibration.calibration import Calibration


def _show(calibration: "Calibration", written: dict[str, Path]) -> None:
    from ..calibration.outcome import describe_calibration, heading

    say(heading(calibration), "bold")
    for part in describe_calibration(calibration):
        if isinstance(part, str):
            say(part)
        else:
            print_table(*part)
    for text in calibration.warnings:
        say(f"Warning: {text}", "yellow")
    for kind, path in written.items():
        say(f"{kind.capitalize()}: {path}")
    if not calibration.good:
        say("No rig file was written. Fix the channels named above, and calibrate again.", "red")


def calibrate(
    rig: options.Rig = None,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="fhn (the default), fhn-leaky, fhn-cubic, or an experiment that types a model.",
        ),
    ] = None,
    fit: Annotated[
        str | None, Option(metavar="NAMES", help="Fit only these parameters of a typed model, as in a,b.")
    ] = None,
    recording: Annotated[
        Path | None, Option("--from", metavar="RECORDING", help="Fit a kept probe again, with no bench.")
    ] = None,
    nodes: Annotated[int | None, Option(metavar="N", help="Only the first N channels.")] = None,
    amplitude: Annotated[
        float | None, Option(metavar="U", help="The most that the probe's steps grow to, in model units.")
    ] = None,
    duration: options.Duration = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The calibrated rig file. The twin, the figure and the probe go beside it."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Measure each generator, and write a calibrated rig file and a simulated twin. It drives the outputs."""
    from ..calibration.calibration import examine
    from ..calibration.outcome import new_paths, write_files
    from ..calibration.probe_file import read_probe, write_probe
    from ..calibration.staircase import design_probe, probe_generators
    from ..calibration.target import read_target, target_in
    from ..errors import InputError
    from ..storage.destination import fresh_path
    from ..watcher import Watcher

    if recording and (nodes, amplitude, duration) != (None, None, None):
        raise InputError(
            "--from: the probe has been run already. Leave out --nodes, --amplitude and --duration."
        )
    stem = recording.stem.removesuffix("-probe") if recording and not rig else Path(rig or "sim").stem
    with progress_bar() as progress:
        watcher = Watcher(compile_notice(), progress=progress)
        if recording:
            probe = read_probe(recording, rig)
            paths, plan = new_paths(out or fresh_path(f"{stem}-calibrated", ".toml")), probe.plan
            if model:
                target = read_target(model, fit, plan.rig, plan.nodes)
            else:
                target = target_in(plan.experiment, str(recording), fit)
        else:
            staircase = design_probe(rig or "sim", model, nodes, amplitude, duration, fit)
            paths, target = new_paths(out or fresh_path(f"{stem}-calibrated", ".toml")), staircase.target
            probe = probe_generators(staircase, watcher)
            write_probe(
                probe, paths["probe"]
            )  # It comes first, so that it outlives a fit that is interrupted.
        calibration = examine(probe, target, watcher)
    paths = write_files(calibration, paths) | ({} if recording else {"probe": paths["probe"]})
    if as_json:
        status, files = "completed" if calibration.good else "failed", {k: str(v) for k, v in paths.items()}
        print_json({"status": status, **calibration.as_dict(), "files": files})
    else:
        _show(calibration, paths)
    if not calibration.good:
        raise typer.Exit(1)
