"""labrig check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ..errors import LabrigError
from . import options
from .console import compile_notice, complain, print_json, print_table, progress_bar, remark, say

if TYPE_CHECKING:
    from ..calibration.checkup import Checkup


def _show(found: "Checkup") -> None:
    from ..calibration.check_tables import describe

    heading, *parts = describe(found)
    say(str(heading), "bold")
    for part in parts:
        say(part) if isinstance(part, str) else print_table(*part)
    for text in found.warnings:
        say(f"Warning: {text}", "yellow")


def _save(path: Path | None, source: str, outcome: "Checkup | LabrigError") -> bool:
    """Write the report, and return whether that worked. A failure must not hide what the check found."""
    from ..calibration.check_report import report_text
    from ..storage.export import write_text

    try:
        if path:
            write_text(path, report_text(source, outcome))
            remark(f"Report: {path}")
    except LabrigError as error:
        complain(str(error))
        return False
    return True


def check(
    rig: options.Rig = None,
    loopback: Annotated[
        bool, Option("--loopback", help="Each output is wired to its own input: drive it, up to ±1 V.")
    ] = False,
    nodes: Annotated[int | None, Option(metavar="N", help="Only the first N channels.")] = None,
    duration: Annotated[str, Option(metavar="T", help="For each rate that is tried.")] = "2 s",
    search: Annotated[bool, Option(help="Also try other rates, to find the highest that is held.")] = True,
    as_json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Save all that a maintainer would ask for, as text.")
    ] = None,
) -> None:
    """Try each timing mode with the outputs at the safe level, and with --loopback measure the channels."""
    from ..calibration.check_report import refuse_report_path
    from ..calibration.checkup import check_rig
    from ..watcher import Watcher

    source = rig or "sim"
    if report:
        refuse_report_path(report)
    try:
        with progress_bar() as progress:
            watcher = Watcher(compile_notice(), progress=progress)
            found = check_rig(source, nodes, duration, search, loopback, watcher)
    except LabrigError as error:
        _save(report, source, error)
        raise
    print_json(found.as_dict()) if as_json else _show(found)
    if not (_save(report, source, found) and found.passed):
        raise typer.Exit(1)
