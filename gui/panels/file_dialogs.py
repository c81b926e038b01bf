"""Asking for files, and writing what the window exports."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QObject, Qt, Signal
from PySide6.QtWidgets import QFileDialog, QToolButton, QTreeView, QWidget

from labrig.config.saving import save_experiment
from labrig.continuation.branch import Branch
from labrig.errors import InputError
from labrig.importing.traces import SUFFIXES
from labrig.recording.selection import refuse_long_csv
from labrig.storage.destination import fresh_path, with_default_suffix
from labrig.storage.export import new_file, write_csv
from labrig.sweeps.result import Sweep

from ..kit.displays import Grid
from ..session.feed import Picture
from ..session.ring_samples import RingSamples
from ..session.session import Session

_TOML = "(*.toml *.toml.txt)"
_DATA = f"Recordings, sweeps and traces (*.h5 *.hdf5 {' '.join('*' + each for each in SUFFIXES)})"
_ARROWS = {
    "backButton": Qt.ArrowType.LeftArrow,
    "forwardButton": Qt.ArrowType.RightArrow,
    "toParentButton": Qt.ArrowType.UpArrow,
}


class Files(QObject):
    folder_chosen = Signal()

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._window = session, window

    def _ask(
        self, title: str, kinds: str, then: Callable[[Path], object], new: Path | None = None
    ) -> QFileDialog:
        """Ask for a file. The dialog is Qt's own and not modal, so that the safe button and its key still work."""
        for earlier in self._window.findChildren(QFileDialog):
            earlier.close()
        dialog = QFileDialog(
            self._window, title, str(self._session.folder), kinds and f"{kinds};;All files (*)"
        )
        dialog.setOptions(QFileDialog.Option.DontUseNativeDialog | QFileDialog.Option.DontConfirmOverwrite)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setFileMode(QFileDialog.FileMode.AnyFile if new else QFileDialog.FileMode.ExistingFile)
        if new:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix(new.suffix)
            dialog.selectFile(new.name)
        dialog.fileSelected.connect(
            lambda name: then(with_default_suffix(Path(name), new.suffix if new else ""))
        )
        dialog.setModal(False)
        dialog.resize(860, 480)
        for name, arrow in _ARROWS.items():  # Qt's own are black on black
            if step := dialog.findChild(QToolButton, name):
                step.setArrowType(arrow)
        if listing := dialog.findChild(QTreeView):
            listing.setColumnWidth(0, 380)
        dialog.show()
        return dialog

    def open_experiment(self) -> None:
        self._ask("Open an experiment", f"Experiments {_TOML}", lambda path: self._session.open(str(path)))

    def ask_for_rig(self, then: Callable[[Path], object]) -> None:
        self._ask("Open a rig", f"Rigs {_TOML}", then)

    def open_rig(self) -> None:
        self.ask_for_rig(lambda path: self._session.choose_rig(str(path)))

    def open_data(self) -> None:
        self._ask("Open a recording or a sweep", _DATA, lambda path: self._session.view(str(path)))

    def choose_folder(self) -> None:
        def choose(path: Path) -> None:
            self._session.folder = path
            self._session.told.emit(f"New recordings go to {path}")
            self._session.changed.emit()
            self.folder_chosen.emit()

        self._ask("Folder for recordings", "", choose).setFileMode(QFileDialog.FileMode.Directory)

    def write(self, path: Path, write: Callable[[Path], object], then: Callable[[Path], object]) -> None:
        """Write the file on another thread, tell the user, and then call `then`."""

        def saved(_: object) -> None:
            then(path)
            self._session.told.emit(f"Saved {path}")

        def written() -> None:
            try:
                write(path)
            except BaseException:
                self._session.files.post(lambda: self._session.told.emit(f"Not saved: {path}"))
                raise

        self._session.told.emit(f"Writing {path}…")
        self._session.files.do(written, saved)

    def save(
        self,
        title: str,
        suffix: str,
        write: Callable[[Path], object],
        then: Callable[[Path], object] = lambda path: None,
        name: str = "",
        stem: str = "",
    ) -> None:
        """Ask for a new file, and write it.

        The name on offer is `name`. Without one it is `stem`, or else the experiment's name, with the date.
        """
        new = (
            Path(name + suffix)
            if name
            else fresh_path(stem or self._session.stem, suffix, self._session.folder)
        )
        self._ask(title, f"{suffix[1:].upper()} (*{suffix})", lambda path: self.write(path, write, then), new)

    def save_knobs(self) -> None:
        if plan := self._session.plan:
            self.save("Save the knobs as an experiment", ".toml", lambda path: save_experiment(plan, path))

    def export_picture(self, widget: QWidget) -> None:
        """Export the widget as it looks now, and not as it will once a name has been typed."""
        buffer = QBuffer()
        widget.grab().save(buffer, "PNG")
        png = bytes(buffer.data().data())

        def write(path: Path) -> None:
            with new_file(path, "xb") as file:
                file.write(png)

        self.save("Export a picture", ".png", write)

    def export_traces(self, picture: Picture | None, stem: str = "") -> None:
        if not picture:
            return self._session.fail(
                InputError("There are no traces to export. Start a run, or open a recording.")
            )

        def write(path: Path) -> None:
            refuse_long_csv(picture.samples, picture.start_s, picture.stop_s)
            picture.samples.export_csv(path, picture.start_s, picture.stop_s)

        if isinstance(picture.samples, RingSamples):
            picture.samples.keep()  # while a name is being typed
        self.save("Export the samples on the screen", ".csv", write, stem=stem)

    def export_mat(self, picture: Picture | None) -> None:
        if not picture or not self._session.opened:
            return self._session.fail(InputError("A MATLAB file is made from a recording. Open one first."))
        span_s = picture.start_s, picture.stop_s
        self.save(
            "Export the view for MATLAB", ".mat", lambda path: picture.samples.export_mat(path, *span_s)
        )

    def export_table(self, table: Grid) -> None:
        header, rows = table.header, table.rows
        self.save("Export the table", ".csv", lambda path: write_csv(path, header, rows))

    def export_branch(self) -> None:
        opened = self._session.opened
        if opened and isinstance(opened.data, Branch):
            self.save("Export the branch", ".csv", opened.data.export_csv)
        else:
            self._session.fail(InputError("There is no branch to export. Follow one, or open its file."))

    def export_sweep(self) -> None:
        opened = self._session.opened
        if opened and isinstance(opened.data, Sweep):
            self.save("Export the sweep", ".csv", opened.data.export_csv)
        else:
            self._session.fail(InputError("There is no finished sweep to export. Run one, or open its file."))
