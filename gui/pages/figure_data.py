"""The files that are saved with a figure: its data."""

import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from labrig.config.plan import Plan
from labrig.formats.export import new_file
from labrig.recording.base import Recording
from labrig.sweeps.result import Sweep

from ..panels.files import refuse_long_csv

Data = Sequence[Recording | Sweep | Plan]  # a plan comes alone
Writers = dict[str, Callable[[Path], object]]  # by what follows the figure's stem in their files' names


def _copy(source: Path, path: Path) -> None:
    with source.open("rb") as read, new_file(path, "xb") as written:
        shutil.copyfileobj(read, written)


def _samples(recording: Recording, start_s: float, stop_s: float) -> Callable[[Path], object]:
    refuse_long_csv(recording, start_s, stop_s)
    return partial(recording.export_csv, start_s=start_s, stop_s=stop_s)


def data_writers(given: Data, options: dict[str, Any], scratch: Path | None) -> Writers:
    """A recording in the folder `scratch` is nowhere else, so it is kept too."""
    from labrig.plots import network, pairs, steps
    from labrig.plots.request import Request
    from labrig.recording.standing import plan_as_begun

    first, request = given[0], Request(**options)
    if isinstance(first, Plan):
        links = network.Network.as_written(first)
        return {".csv": partial(steps.export_csv, first) if request.kind == "steps" else links.export_csv}
    if isinstance(first, Sweep):
        sweeps = [each for each in given if isinstance(each, Sweep)]
        endings = ["-1.csv", "-2.csv"] if sweeps[1:] else [".csv"]
        return {end: each.export_csv for end, each in zip(endings, sweeps, strict=True)}
    writers: Writers
    if isinstance(second := given[-1], Recording) and len(given) > 1:
        a, b = request._sides(first, second)
        views = {f"-{each.letter}-{each.origin.lower()}": each.view for each in (a, b)}
        writers = {".csv": partial(pairs.export_csv, a, b)}
        writers |= {f"{end}.csv": _samples(it.recording, it.start_s, it.stop_s) for end, it in views.items()}
    else:
        views = {"": (view := request._view(first))}
        if request.kind == "network":
            writers = {".csv": network.Network.at_end(view).export_csv}
        elif request.kind == "steps":
            writers = {".csv": partial(steps.export_csv, plan_as_begun(view.run_for("steps")))}
        else:
            writers = {".csv": _samples(first, view.start_s, view.stop_s)}
    paths = {f"{end}.h5": each.recording.path for end, each in views.items()}
    return writers | {end: partial(_copy, path) for end, path in paths.items() if path.parent == scratch}
