"""labrig follow"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..errors import InputError
from . import options
from .console import caution, compile_notice, print_json, print_table, progress_bar, say

if TYPE_CHECKING:
    from ..continuation.branch import Branch

_FORM = "k=0:0.04"
_MOST_ROWS = 20


def show_branch(branch: "Branch") -> None:
    """Print some of the points, and all bifurcations in their places among them."""
    points, rows = branch.points, list[list[object]]()
    source = "the equations" if branch.backend == "ideal" else branch.rig_name
    say(f"{branch.title or 'A branch'}: {len(points):,} points on {source}, {branch.status}", "bold")
    for number, point in enumerate(points):
        for each in branch.bifurcations:
            if each["after_point"] == number:
                rows.append([f"{each['knob']:.7g}", _period_ms(each["period_s"]), "", _name(each), ""])
        if number % (len(points) // _MOST_ROWS + 1) == 0 or number == len(points) - 1:
            stability = "stable" if point["stable"] else "unstable"
            figures = [
                "-" if point["multiplier"] is None else point["multiplier"],
                stability,
                point["control_rms"],
            ]
            rows.append([f"{point['knob']:.7g}", _period_ms(point["period_s"]), *figures])
    for each in branch.bifurcations:
        if each["after_point"] == len(points):
            rows.append([f"{each['knob']:.7g}", _period_ms(each["period_s"]), "", _name(each), ""])
    columns = [branch.knob, "period (ms)", "multiplier", "state", "control rms"][
        : 4 + (branch.backend != "ideal")
    ]
    print_table(columns, [row[: len(columns)] for row in rows])
    for side, reason in zip(("First", "Last"), branch.ends, strict=True):
        if reason:
            say(f"{side} end: {reason}")
    for text in branch.warnings:
        if text not in branch.ends:
            say(f"Warning: {text}", "yellow")
    say(f"File: {branch.path}")


def _period_ms(period_s: float | None) -> str:
    return "-" if period_s is None else f"{1e3 * period_s:.6g}"


def _name(bifurcation: dict[str, object]) -> str:
    times = bifurcation["multiplicity"]
    return f"{bifurcation['kind']}{'' if times == 1 else f' (× {times})'}".upper()


def follow(
    experiment: options.Experiment = "ring5",
    rig: options.Rig = None,
    axis: Annotated[
        list[str] | None,
        Option(
            "--axis", metavar="NAME=FROM:TO", help=f"The knob and its range: {_FORM}. Default: the sweep's."
        ),
    ] = None,
    knobs: options.Knobs = None,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Follow a rest state or a periodic orbit along a knob, also where it is unstable. Ctrl-C keeps the points."""
    from ..control.branch_run import BranchRun, chosen_axis
    from ..control.prepare import read_plan
    from ..system import stop_signals_calling
    from ..watcher import Watcher

    given = {name: text.split(":") for name, text in options.pairs(axis, "--axis", _FORM).items()}
    for name, ends in given.items():
        if len(ends) > 2:
            raise InputError(f"--axis: a branch chooses its own points. Write {name}={ends[0]}:{ends[1]}.")
    plan = read_plan(experiment, rig, options.pairs(knobs), seed=seed)
    running = BranchRun(plan, chosen_axis(plan, given), out)
    with stop_signals_calling(running.request_stop), progress_bar() as progress:
        branch = running.run(Watcher(compile_notice(), caution, progress))
    print_json(branch.as_dict()) if as_json else show_branch(branch)
