"""The command `labrig sweep`."""

import re
from typing import Annotated, Any

from typer import Option

from ..errors import InputError
from . import options
from .console import caution, compile_notice, print_json, progress_bar
from .show import show_sweep, sweep_facts

_FORMS = "k=-0.1,-0.2 for a list, k=0:-0.25:26 for a range, or k=0.001:1:10:log"


def _axis(name: str, text: str) -> Any:
    """Return the list or the range that the text of an --axis option gives."""
    if ":" not in text:
        if (
            ";" not in text
            and re.search(r"(^|,)\s*[-−]?0,\d+\s*(,|$)", text)
            and "." not in text
            and ", " not in text
        ):
            raise InputError(
                f'--axis: {name}: "{text}" may have decimal commas. Write each value with a point, as in -0.1,0.0,1.0.'
            )
        return text.split(";" if ";" in text else ",")
    first, last, points, *rest = [*text.split(":"), ""]
    if not points.strip().isdecimal() or rest not in ([""], ["log", ""]):
        raise InputError(f'--axis: {name}: "{text}" is not a range. Write {_FORMS}.')
    return {"from": first, "to": last, "points": int(points), "log": "log" in rest}


def sweep(
    experiment: options.Experiment = "ring5",
    rig: options.Rig = None,
    knobs: options.Knobs = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    out: options.Out = None,
    axes: Annotated[
        list[str] | None, Option("--axis", metavar="NAME=VALUES", help=f"Replaces the file's axes: {_FORMS}.")
    ] = None,
    trials: Annotated[int | None, Option(metavar="N", help="Trials at each point.")] = None,
    rest: Annotated[str | None, Option(metavar="T", help="On real cards, the rest between points.")] = None,
    carry: Annotated[
        bool | None, Option("--carry/--no-carry", help="Carry the state from point to point.")
    ] = None,
    traces: Annotated[bool, Option("--traces", help="Keep u and K of every trial.")] = False,
    resume: Annotated[bool, Option("--resume", help="Go on with a sweep that broke off.")] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    csv: options.Csv = None,
    as_json: options.Json = False,
    fast: Annotated[
        bool, Option("--fast", help="Changes nothing: a simulated sweep is never paced.")
    ] = False,
) -> None:
    """Run an experiment at every point of its [sweep]. Ctrl-C keeps the finished points."""
    from ..control.prepare import read_plan
    from ..control.sweep_run import SweepRun, with_sweep
    from ..storage.destination import refuse_existing
    from ..system import stop_signals_calling
    from ..watcher import Watcher

    turned = options.pairs(knobs)
    given = {name: _axis(name, text) for name, text in options.pairs(axes, "--axis", _FORMS).items()}
    plan = read_plan(experiment, rig, turned, duration, seed)
    plan = with_sweep(plan, turned, given or None, trials=trials, rest=rest, carry=carry)
    running = SweepRun(plan, out, resume=resume, traces=traces, workers=workers, scheduler=scheduler)
    if csv:
        refuse_existing(csv)
        if csv.absolute().parent != running.path.absolute().parent and not csv.parent.is_dir():
            raise InputError(f"--csv: there is no folder {csv.parent}. Make it, or choose another.")
        if csv.absolute() == running.path.absolute():
            raise InputError(
                f"--csv: {csv} is the sweep's own file. Give another name, such as {csv.stem}.csv."
            )
    with stop_signals_calling(running.request_stop), progress_bar() as progress:
        result = running.run(Watcher(compile_notice(), caution, progress))
    if csv and result.done.all():
        result.export_csv(csv)
    elif csv:  # it would stand in the way of the same command with --resume
        caution(f"{csv} is written once the sweep is complete. labrig analyze --csv exports it as it stands.")
    print_json(sweep_facts(result)) if as_json else show_sweep(result)
