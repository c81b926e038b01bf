"""The steps that run `labrig check` and `labrig calibrate`, and the one that saves what they found."""

import io
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QImage, QPixmap, QShowEvent
from PySide6.QtWidgets import QCheckBox, QLabel, QLineEdit

from labrig.calibration.calibration import Calibration, examine
from labrig.calibration.check_report import report_text
from labrig.calibration.check_tables import describe
from labrig.calibration.checkup import Checkup, check_rig
from labrig.calibration.probe import Stopped
from labrig.calibration.rig_files import calibrated_rig, twin_rig
from labrig.calibration.staircase import design_probe, probe_generators
from labrig.config.models import MODELS
from labrig.errors import LabrigError
from labrig.storage.export import write_text
from labrig.watcher import Watcher

from ..editors.document import EditableToml
from ..editors.fields import LinesField
from ..kit.displays import Report
from ..kit.theme import DRAWING
from ..kit.widgets import Choice, Paragraph, button, row, scrolling, set_tip
from ..panels.file_dialogs import Files
from .draft import Draft, unnamed
from .task import BenchTask

_KNOWN_MODEL = "as the rig says"


class TimingCheck(BenchTask):
    title = "Check the timing"
    purpose = (
        "Finds the timing mode and the rate that this computer holds. The outputs stay at the safe level. "
        "Leave the computer as it will be during an experiment."
    )
    drives = ""
    _refused = Signal(str, str)  # Another thread sends the reason and the report.

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__(draft, files)
        self.report, self.duration = Report("What was measured appears here."), QLineEdit("2 s")
        self.duration.setFixedWidth(70)
        self.search = QCheckBox("Try other rates too")
        self.search.setChecked(not self.drives)
        self._advised: dict[str, object] = {}
        self._text = ""
        self.apply = button(
            "Take its advice", lambda: draft.document.edit(self._advise), "Writes it into the rig"
        )
        self.save = button(
            "Save the report…", self._save, "For a maintainer. It names no user and no home folder."
        )
        controls = (
            self._main_button("Check"),
            "  for",
            self.duration,
            " ",
            self.search,
            self.apply,
            self.save,
        )
        self._lay_out([*controls], self.report)
        draft.begun.connect(self._forget)
        self._refused.connect(self._show_refusal)
        self._forget()

    def _forget(self) -> None:
        self.report.clear()
        for each in (self.apply, self.save):
            each.setEnabled(False)

    def act(self) -> None:
        duration, searching, looped = self.duration.text(), self.search.isChecked(), bool(self.drives)

        def check(source: str, watcher: Watcher) -> tuple[Checkup, str]:
            try:
                found = check_rig(source, None, duration, searching, looped, watcher)
            except LabrigError as error:
                if not isinstance(error, Stopped):
                    self._refused.emit(str(error), report_text(source, error))
                raise
            return found, report_text(source, found)

        self._draft.probe(self.drives, check, lambda result: self._show(*result))

    def _show_refusal(self, why: str, text: str) -> None:
        self._forget()
        self._text = text
        self.report.show_parts("The check could not be made. Its report can still be saved.", [unnamed(why)])
        self.save.setEnabled(True)
        self.judged.emit(False)

    def _show(self, found: Checkup, text: str) -> None:
        self._advised, self._text = dict(found.advised), text
        head = "Passed." if found.passed else "NOT PASSED."
        if self._advised:
            head += " Take its advice, to write the keys named below into the rig."
        parts = [unnamed(part) if isinstance(part, str) else part for part in describe(found)]
        self.report.show_parts(head, parts, map(unnamed, found.warnings))
        self.apply.setEnabled(bool(self._advised))
        set_tip(self.apply, ", ".join(f"{key} = {value}" for key, value in self._advised.items()))
        self.save.setEnabled(True)
        self.judged.emit(found.passed)

    def _advise(self, tables: EditableToml) -> None:
        for key, value in self._advised.items():
            tables.put((key,), value)
        self.apply.setEnabled(False)
        self._session.told.emit(
            "The rig now has " + ", ".join(f"{key} = {value}" for key, value in self._advised.items())
        )

    def _save(self) -> None:
        self._files.save("Save the report", ".txt", partial(write_text, text=self._text), name="bench-report")


class LoopBack(TimingCheck):
    title = "Loop back"
    purpose = (
        "Optional. Disconnect the generators, and wire each output straight to its own input. This drives the "
        "outputs up to ±1 V, and measures each channel's latency, gain, offset, noise and crosstalk. "
        "Then wire the generators again."
    )
    drives = "The loop-back check"


def _figure_of(calibration: Calibration) -> QImage:
    from labrig.calibration.figure import calibration_figure  # matplotlib is slow to import.

    png = io.BytesIO()
    with DRAWING:
        calibration_figure(calibration).savefig(png, format="png", dpi=130)
    return QImage.fromData(png.getvalue())


class Calibrating(BenchTask):
    title = "Calibrate"
    purpose = (
        "With the generators wired, this drives each with random steps that begin gently and grow. It finds cut, "
        "swapped and inverted wires. It measures each generator's scales, parameters and curve, which go into the rig."
    )

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__(draft, files)
        self.model, self.duration = Choice([_KNOWN_MODEL, *MODELS]), QLineEdit(placeholderText="2000 tu")
        self.duration.setFixedWidth(80)
        self.report, self.figure = (
            Report("What was measured appears here."),
            QLabel(alignment=Qt.AlignmentFlag.AlignTop),
        )
        self._sheet = scrolling(self.figure)
        body = row()
        for part in (self.report, self._sheet):
            body.addWidget(part, 1)
        self._lay_out([self._main_button("Calibrate"), "  model", self.model, "  for", self.duration], body)
        draft.begun.connect(self.report.clear)
        draft.begun.connect(self.figure.clear)

    def act(self) -> None:
        model = None if self.model.currentIndex() == 0 else self.model.currentText()
        duration = self.duration.text().strip() or None

        def calibrate(source: str, watcher: Watcher) -> tuple[Calibration, str, QImage]:
            staircase = design_probe(source, model, duration=duration)
            calibration = examine(probe_generators(staircase, watcher), staircase.target, watcher)
            return (
                calibration,
                calibrated_rig(calibration) if calibration.good else "",
                _figure_of(calibration),
            )

        self._draft.probe("The calibration", calibrate, lambda result: self._show(*result))

    def _show(self, calibration: Calibration, text: str, image: QImage) -> None:
        from labrig.calibration.outcome import describe_calibration, heading

        ending = (
            "" if calibration.good else ". NOT CALIBRATED: fix the channels named here, and calibrate again."
        )
        self.report.show_parts(
            heading(calibration) + ending, describe_calibration(calibration), calibration.warnings
        )
        density = self.devicePixelRatioF()
        fitted = image.scaledToWidth(
            round((self._sheet.width() - 20) * density), Qt.TransformationMode.SmoothTransformation
        )
        fitted.setDevicePixelRatio(density)
        self.figure.setPixmap(QPixmap.fromImage(fitted))
        if calibration.good:
            self._draft.take_calibration(calibration, text)
        self.judged.emit(calibration.good)


class Saving(BenchTask):
    title = "Save the rig"
    purpose = (
        "It becomes the chosen rig. After a calibration, its twin, figure and probe are saved beside it."
    )

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__(draft, files)
        self.text, self.state = LinesField(lambda text, more: None), Paragraph()
        self.text.setReadOnly(True)
        self.state.setWordWrap(False)
        self._lay_out([self._main_button("Save the rig"), self.state], self.text)

    def showEvent(self, event: QShowEvent) -> None:
        self.text.show_value(self._draft.document.text)
        self.state.setText("With its calibration." if self._draft.calibration else "")

    def act(self) -> None:
        document, calibration = self._draft.document, self._draft.calibration
        text, write_rig = document.text, document.saver()

        def write(path: Path) -> None:
            from labrig.calibration.figure import write_figure
            from labrig.calibration.outcome import new_paths
            from labrig.calibration.probe_file import write_probe

            if not calibration:
                return write_rig(path)
            paths = new_paths(path)
            write_rig(path)
            write_text(paths["twin"], twin_rig(calibration))
            write_probe(calibration.probe, paths["probe"])
            with DRAWING:
                write_figure(calibration, paths["figure"])

        def saved(path: Path) -> None:
            document.saved_as(path.absolute(), text)
            self.state.setText(f"Saved as {path.name}. Now choose or build an experiment, and press Start.")
            self.judged.emit(True)
            self._session.choose_rig(str(path), starting=False)

        def save(_: object) -> None:
            if document.path and not calibration:
                self._files.write(document.path, write, saved)
            else:
                self._files.save(
                    "Save the rig", ".toml", write, saved, "" if document.path else "bench", "bench"
                )

        self._draft.when_sound(save)
