"""The files that are saved with a figure: its data."""

import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ..config.plan import Plan
from ..continuation.branch import Branch
from ..recording.base import Recording
from ..recording.selection import refuse_long_csv
from ..recording.settings_at import plan_as_begun
from ..storage.destination import refuse_existing
from ..storage.export import new_file
from ..sweeps.result import Sweep
from . import network_figure, pairs, steps_figure
from .request import Request
from .view import View

Writer = Callable[[Path], object]


def _copy(source: Path, path: Path) -> None:
    with source.open("rb") as read, new_file(path, "xb") as written:
        shutil.copyfileobj(read, written)


def _samples(view: View) -> Writer:
    refuse_long_csv(view.recording, view.start_s, view.stop_s)
    return partial(view.recording.export_csv, start_s=view.start_s, stop_s=view.stop_s)


def _of_view(view: View, kind: str) -> Writer:
    if kind == "network":
        return network_figure.ShownNetwork.at_end(view).export_csv
    if kind == "steps":
        return partial(steps_figure.export_csv, plan_as_begun(view.run_for("steps")))
    return _samples(view)


def _by_ending(
    request: Request, given: Sequence[Recording | Sweep | Branch | Plan], scratch: Path | None
) -> dict[str, Writer]:
    """Return what writes each file, under the ending of its name."""
    first, second, kind = given[0], given[-1], (request.kind or "").strip().lower()
    if isinstance(first, Plan):
        links = network_figure.ShownNetwork.as_written(first)
        return {".csv": partial(steps_figure.export_csv, first) if kind == "steps" else links.export_csv}
    if isinstance(first, Sweep) and request.is_network:
        return {".csv": request.network_of(first).export_csv}
    if isinstance(first, Sweep | Branch):
        sweeps = [each for each in given if isinstance(each, Sweep | Branch)]
        endings = ["-1.csv", "-2.csv"] if sweeps[1:] else [".csv"]
        return {end: each.export_csv for end, each in zip(endings, sweeps, strict=True)}
    if isinstance(second, Recording) and len(given) > 1:
        a, b = request.sides(first, second)
        views = {f"-{each.letter}-{each.origin.lower()}": each.view for each in (a, b)}
        writers: dict[str, Writer] = {".csv": partial(pairs.export_csv, a, b)}
        writers |= {f"{end}.csv": _samples(view) for end, view in views.items()}
    else:
        views = {"": request.view(first)}
        writers = {".csv": _of_view(views[""], kind)}
    paths = {f"{end}.h5": each.recording.path for end, each in views.items()}
    return writers | {end: partial(_copy, path) for end, path in paths.items() if path.parent == scratch}


def data_files(
    figure_path: Path,
    request: Request,
    given: Sequence[Recording | Sweep | Branch | Plan],
    scratch: Path | None = None,
) -> dict[Path, Writer]:
    """Return the path of each file, which is still free, with the function that writes it.

    A plan is given alone. A recording in the folder `scratch` exists nowhere else, so it is copied too.
    """
    writers = _by_ending(request, given, scratch)
    files = {figure_path.with_name(figure_path.stem + end): write for end, write in writers.items()}
    for path in files:
        refuse_existing(path)
    return files
