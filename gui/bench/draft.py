"""The rig file that is being made, and what has been found out about it."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Signal

from labrig.calibration.calibration import Calibration
from labrig.calibration.probe import node_count, probe_plan
from labrig.config.plan import Plan
from labrig.config.sources import parse_rig
from labrig.config.toml import parse_toml
from labrig.config.units import Time
from labrig.errors import InputError
from labrig.loop.backend import Card
from labrig.watcher import Watcher

from ..editors.checking import Checker, CheckResult
from ..editors.document import Document, value_at
from ..session.session import Session

T = TypeVar("T")
NAME = "this rig"
_FILE = "rig-being-set-up.toml"


def unnamed(text: str) -> str:
    """Return a command's message without the temporary file and the dashes of its options."""
    place = rf"(?:{re.escape(tempfile.gettempdir())}.labrig-\w+.)?{re.escape(_FILE)}"
    return re.sub(r"^--", "", re.sub(place, NAME, text))


class Draft(QObject):
    begun = Signal()  # The setting up of another rig has begun.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.document, self.cards = session, Document(), list[Card]()
        self.checker = Checker(session, self.document, self._reader)
        self._calibrated: tuple[Calibration, Any] | None = None  # It is kept with the channels that it wrote.

    def begin(self, text: str, path: Path | None = None) -> None:
        self._calibrated = None
        self.document.begin(text, path)
        self.begun.emit()

    def _reader(self) -> tuple[str, Callable[[], Plan]]:
        text = self.document.text

        def read() -> Plan:
            rig = parse_rig(parse_toml(text, Path(NAME)), NAME, folder=Path())
            return probe_plan(rig, NAME, ["fhn"] * node_count(rig, NAME, None), Time(2.0, "s"))

        return NAME, read

    def take_calibration(self, calibration: Calibration, text: str) -> None:
        self.document.replace(text)
        self._calibrated = calibration, value_at(self.document.data, ("channel",))

    @property
    def calibration(self) -> Calibration | None:
        """The last calibration, as long as the channels are still as it left them."""
        channels = value_at(self.document.data, ("channel",))
        return self._calibrated[0] if self._calibrated and self._calibrated[1] == channels else None

    def when_sound(self, then: Callable[[Plan], object]) -> None:
        def judged(finding: CheckResult) -> None:
            if finding.faults or not finding.plan:
                self.session.fail(InputError(*finding.faults, "Fix the rig under Pins and settings first."))
            else:
                then(finding.plan)

        self.checker.check(judged)

    def probe(self, drives: str, job: Callable[[str, Watcher], T], then: Callable[[T], object]) -> None:
        """Run a measurement of the rig. `job` is given the name of a file that holds the rig, as a command would be."""
        text, stops = self.document.text, self.session.stops

        def with_file(watcher: Watcher) -> T:
            with tempfile.TemporaryDirectory(prefix="labrig-", ignore_cleanup_errors=True) as folder:
                (path := Path(folder, _FILE)).write_text(text, "utf-8")
                try:
                    return job(str(path), watcher)
                except InputError as error:
                    raise InputError(*map(unnamed, error.faults)) from None

        def go(plan: Plan) -> None:
            if stops == self.session.stops:
                self.session.probe(plan, drives, with_file, then)

        self.when_sound(go)
