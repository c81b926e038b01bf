"""The page on which a figure of `labrig plot` is previewed, and then saved with its data."""

import io
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from labrig.config.plan import Plan
from labrig.continuation.branch import Branch
from labrig.recording.base import Recording
from labrig.storage.destination import file_stem
from labrig.sweeps.result import Sweep
from labrig.verbs import load

from ..kit.displays import ImageView
from ..kit.theme import DRAWING
from ..kit.widgets import Choice, Label, Paragraph, button, column, holding, row, set_tip
from ..panels.file_dialogs import Files
from ..session.activity import words_of
from ..session.feed import Picture, RingFeed, RunFeed, TraceFeed
from ..session.present import save_view
from ..session.session import Session

Data = Sequence[Recording | Sweep | Branch | Plan]  # a plan comes alone

_USUAL = "the usual"
_EMPTY = "Start a run or open a file, and its figure appears here."
_PREVIEW_DPI = 170  # sharp enough for a dense screen
_PAST_S = 10.0  # short of the oldest samples, which the loop is about to overwrite
_PIECE = 400  # a line is drawn in pieces of so many points
_HINTS = {"start": "1.5 s, or 800 tu", "stop": "1.6 s", "nodes": "1,3-5,hub"}
# Of a live run, these take more than the screen shows.
_OVER_SECONDS = ("rate", "synchrony", "states")
_NEEDING_TIME = (*_OVER_SECONDS, "spectrum", "profile", "phases")


def _choices(given: Data) -> dict[str, list[str]]:
    """Return the figure's options, each with its list of choices if it has one.

    Call this on a worker's thread, since matplotlib is slow to import.
    """
    from labrig.plots import measured, recordings, sweeps

    if isinstance(given[0], Plan):
        return {"kind": ["network", "steps"]}
    if isinstance(given[0], Branch):
        return {"nodes": []}
    if isinstance(given[0], Sweep):
        return {"kind": [*sweeps.KINDS], "nodes": [], "measure": measured.drawable_in(given[0]), "border": []}
    kinds = {} if given[1:] else {"kind": [*recordings.KINDS]}
    return kinds | {"start": [], "stop": [], "nodes": []}


def _in_pieces(figure: Any) -> None:
    """Cut the figure's lines into pieces.

    A line is turned into pixels in one call, which halts every thread, and a dense one takes 0.3 s.
    """
    from matplotlib.lines import Line2D

    for axes in figure.axes:
        for line in [each for each in axes.lines if each.get_marker() == "None" and not each.is_dashed()]:
            x, y = line.get_data()
            for first in range(_PIECE, len(x) - 1, _PIECE):
                piece = Line2D(
                    x[first : first + _PIECE + 1], y[first : first + _PIECE + 1], zorder=line.zorder
                )
                piece.update_from(line)
                axes.add_artist(piece)
            line.set_data(x[: _PIECE + 1], y[: _PIECE + 1])


def _with_figure(given: Data, options: dict[str, Any], suffix: str, use: Callable[[Any], object]) -> None:
    from labrig.plots.request import Request

    with DRAWING:
        request, files = Request(**options), [each for each in given if not isinstance(each, Plan)]
        figure = request.of_plan(given[0]) if isinstance(given[0], Plan) else request.draw(files)[0]
        if suffix.lower() == ".png":
            _in_pieces(figure)
        use(figure)


def _is_zoomed(picture: Picture) -> bool:
    first_s, last_s = picture.samples.span_s
    return picture.stop_s - picture.start_s < 0.99 * (last_s - first_s)


def _with_its_past(picture: Picture) -> Picture:
    start_s = max(picture.stop_s - _PAST_S, picture.samples.span_s[0])
    return replace(picture, start_s=min(start_s, picture.start_s))


def _span_of(picture: Picture) -> dict[str, str]:
    return {"start": f"{max(picture.start_s, 0):.9g} s", "stop": f"{picture.stop_s:.9g} s"}


def _kept(feed: RingFeed, picture: Picture, path: Path, every_tick: bool = False) -> Recording:
    save_view(feed, picture, path, every_tick)
    recording: Recording = load(path)
    return recording


def figure_image(given: Data, options: dict[str, Any]) -> QImage:
    """Draw the figure for the screen. That is slow, so call this on a worker's thread."""
    png = io.BytesIO()
    _with_figure(given, options, ".png", lambda figure: figure.savefig(png, format="png", dpi=_PREVIEW_DPI))
    return QImage.fromData(png.getvalue())


class _Scratch:
    """A temporary folder that keeps live views as recordings, for as long as the page or a dialog needs them."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="labrig-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


class FigurePage(QWidget):
    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self._files = session, files
        self._worker = session.new_worker(self._refuse)
        self._given: Data = []
        self._source: object = None
        self._rehearsed, self._stem = False, ""
        self._scratch: _Scratch | None = None
        self.options: dict[str, Choice | QLineEdit] = {}
        self.title, self.preview, self._form = Paragraph(name=""), ImageView(_EMPTY), QFormLayout()
        self.with_data = QCheckBox("With its data")
        self.with_data.setChecked(True)
        set_tip(self.with_data, "CSV files of the same name. A live view is also kept as a recording.")
        self.saves = {
            kind: button(kind[1:].upper(), partial(self._save, kind)) for kind in (".pdf", ".svg", ".png")
        }
        self.saves[".pdf"].setObjectName("main")
        saving = (Label("Save as"), row(*self.saves.values()), self.with_data)
        side = holding(column(Label("Figure", "title"), self.title, self._form, " ", *saving, None, margin=6))
        side.setFixedWidth(280)
        self.setLayout(row(side, self.preview, margin=4))
        session.closed.connect(self._drop_scratch)
        self._show(None, _EMPTY)

    def _show(self, image: QImage | None, words: str = "") -> None:
        self.preview.show_image(image, words)
        for save in self.saves.values():
            save.setEnabled(image is not None)

    def _refuse(self, error: BaseException) -> None:
        if not self._worker.jobs:
            self._show(None, words_of(error).replace("--", ""))

    def _drop_scratch(self) -> None:
        self._scratch = None

    def _new_scratch(self) -> Path:
        self._scratch = _Scratch()
        return self._scratch.folder

    def _name_of(self, data: Recording | Sweep | Branch | Plan) -> str:
        if isinstance(data, Plan):
            return "The experiment, as it was just now"
        is_live = self._scratch and data.path.parent == self._scratch.folder
        return "The screen, as it was just now" if is_live else data.path.name

    def _load(
        self,
        source: object,
        read: Callable[[], Data],
        typed: dict[str, str],
        rehearsed: bool = False,
        stem: str = "",
    ) -> None:
        def loaded(result: tuple[Data, dict[str, list[str]]]) -> None:
            if source is self._source:
                self._given, self._rehearsed = result[0], rehearsed
                names = "\n".join(map(self._name_of, self._given))
                self.title.setText("The comparison, as it was just now" if rehearsed else names)
                self._offer(result[1], typed)

        self._source, self._given, self._stem = source, [], stem
        self._show(None, "Reading…")
        self._worker.do(lambda: (given := read(), _choices(given)), loaded)

    def take_files(self, paths: list[Path]) -> None:
        self._load(paths, lambda: [load(path) for path in paths], {})

    def take_view(
        self, feed: TraceFeed | None, picture: Picture | None, kind: str = "", **options: str
    ) -> None:
        """Draw what the traces or the sweep's map show."""
        opened = self._session.opened
        typed = {"kind": kind or ("" if opened else "traces"), **options}
        if (source := picture or opened) is self._source and not (kind or any(options.values())):
            return
        if picture and _is_zoomed(picture) and (opened or kind not in _NEEDING_TIME):
            typed |= _span_of(picture)
        if opened:
            self._load(source, lambda: [opened.data], typed)
        elif isinstance(feed, RunFeed) and picture:
            kept = _with_its_past(picture) if kind in _OVER_SECONDS else picture
            self._load(
                source, lambda: [_kept(feed, kept, self._new_scratch() / f"{self._session.stem}.h5")], typed
            )

    def take_inputs(self, feed: RingFeed, picture: Picture, kind: str) -> None:
        """Draw the inputs that the Bench watches."""
        typed = {"kind": kind, **({} if kind in _NEEDING_TIME else _span_of(picture))}
        self._load(
            object(), lambda: [_kept(feed, picture, self._new_scratch() / "inputs.h5")], typed, stem="inputs"
        )

    def take_plan(self, plan: Plan, kind: str) -> None:
        self._load(object(), lambda: [plan], {"kind": kind})

    def take_comparison(self, sides: list[tuple[TraceFeed, Picture]], against: str) -> None:
        """Draw a segment of a run or a file beside one of its rehearsal on the rig `against`."""
        stem = self._session.stem
        names = f"{stem}.h5", f"{file_stem(f'{stem[:50]}_on_{Path(against).stem[:50]}')}.h5"

        def read() -> Data:
            folder, given = self._new_scratch(), list[Recording | Sweep]()
            for (feed, picture), name in zip(sides, names, strict=True):
                given.append(
                    _kept(feed, picture, folder / name, every_tick=True)
                    if isinstance(feed, RunFeed)
                    else picture.samples
                )
            return given

        self._load(object(), read, _span_of(sides[0][1]), rehearsed=True)

    def _offer(self, choices: dict[str, list[str]], typed: dict[str, str]) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.options = {}
        for name, items in choices.items():
            field: Choice | QLineEdit
            if items:
                field = Choice([_USUAL, *items], letters=10)
                field.setCurrentText(typed.get(name, ""))
                field.activated.connect(lambda _: self._draw())
            else:
                field = QLineEdit(
                    typed.get(name, ""), placeholderText=_HINTS.get(name, ""), clearButtonEnabled=True
                )
                field.textEdited.connect(lambda _: self._draw())
            self.options[name] = field
            self._form.addRow(name, field)
        self._draw()

    @property
    def _request(self) -> dict[str, Any]:
        texts = {
            name: field.currentText() if isinstance(field, Choice) else field.text().strip()
            for name, field in self.options.items()
        }
        chosen = {name: text for name, text in texts.items() if text not in ("", _USUAL)}
        return {**chosen, "rehearsed": self._rehearsed}

    def _draw(self) -> None:
        given, request = self._given, self._request

        def drawn(image: QImage) -> None:
            if given is self._given and request == self._request:
                self._show(image)

        if given:
            self._show(None, "Drawing…")
            self._worker.do_newest(lambda: figure_image(given, request), drawn)

    def _save(self, suffix: str) -> None:
        given, request, with_data = self._given, self._request, self.with_data.isChecked()
        scratch = self._scratch

        def write(path: Path) -> None:
            from labrig.plots.data import data_files
            from labrig.plots.page import checked_path, save
            from labrig.plots.request import Request

            path = checked_path(path)
            folder = scratch.folder if scratch else None
            writers = data_files(path, Request(**request), given, folder) if with_data else {}
            _with_figure(given, request, path.suffix, lambda figure: save(figure, path))
            for each, writer in writers.items():
                writer(each)

        self._files.save("Save the figure", suffix, write, stem=self._stem)
