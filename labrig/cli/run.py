"""The command `labrig run`."""

import contextlib
from typing import Annotated

import typer
from typer import Option

from ..errors import LabrigError
from ..loop.launch import launch_early, loading
from . import options
from .console import caution, compile_notice, complain, print_json, progress_bar
from .show import show_recording


def run(
    experiment: options.Experiment = "ring5",
    rig: options.Rig = None,
    knobs: options.Knobs = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    out: options.Out = None,
    fast: Annotated[
        bool, Option("--fast", help="On a simulated rig, do not keep pace with the clock.")
    ] = False,
    as_json: options.Json = False,
    point: Annotated[int | None, Option(metavar="N", help="Replay this point of the sweep, from 1.")] = None,
    trial: Annotated[int | None, Option(metavar="N", help="Replay this trial of the sweep, from 1.")] = None,
) -> None:
    """Run an experiment and record it. Ctrl-C ends it cleanly and keeps the data."""
    launch_early()
    with contextlib.ExitStack() as running:
        with loading():
            from ..control.prepare import prepare
            from ..control.recorder import recording_path
            from ..control.run import Run
            from ..system import stop_signals_calling

            plan = prepare(experiment, rig, options.pairs(knobs), duration, seed, point, trial)
            path, total_s = recording_path(plan, out), plan.duration_tu * plan.time_unit_s
            live = Run(plan, fast, on_compile=compile_notice(), on_caution=caution)
            running.enter_context(stop_signals_calling(live.request_stop))
            live.begin(path)
        from ..verbs import load  # which the first tick need not wait for

        with contextlib.suppress(LabrigError), live, progress_bar() as progress:
            while not live.wait(0.1):
                progress(live.time_s, total_s, f"{live.time_s:.1f} of {total_s:.4g} s")
        if live.error:
            complain(str(live.error))
    recording = load(live.path or path)
    if as_json:
        failure = {"status": "failed", "error": str(live.error)} if live.error else {}
        print_json({**recording.summary.as_dict(), "file": str(recording.path), **failure})
    else:
        show_recording(recording)
    if live.error:
        raise typer.Exit(1)
