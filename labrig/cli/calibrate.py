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
        say("No rig file was written. Mend the channels named above, and calibrate again.", "red")


def calibrate(
    rig: options.Rig = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="fhn (the default), fhn-leaky or fhn-cubic.")
    ] = None,
    nodes: Annotated[int | None, Option(metavar="N", help="Only the first N channels.")] = None,
    amplitude: Annotated[
        float | None, Option(metavar="U", help="Of the probe, in model units: 0.6, or 0.1 for fhn-cubic.")
    ] = None,
    duration: options.Duration = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The calibrated rig file. Twin and figure go beside it.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Measure each generator, and write a calibrated rig file and a simulated twin. It drives the outputs."""
    from ..calibration.calibration import calibration_plan, examine
    from ..calibration.outcome import new_paths, write_files
    from ..calibration.probe import record
    from ..storage.destination import fresh_path
    from ..watcher import Watcher

    plan, model = calibration_plan(rig or "sim", model, nodes, amplitude, duration)
    paths = new_paths(out or fresh_path(f"{Path(plan.rig_source).stem}-calibrated", ".toml"))
    with progress_bar() as progress:
        calibration = examine(record(plan, Watcher(compile_notice(), progress=progress)), model)
    paths = write_files(calibration, paths)
    if as_json:
        status, files = "completed" if calibration.good else "failed", {k: str(v) for k, v in paths.items()}
        print_json({"status": status, **calibration.as_dict(), "files": files})
    else:
        _show(calibration, paths)
    if not calibration.good:
        raise typer.Exit(1)
