"""Checking a document after each edit, as the command line would check its file."""

from collections.abc import Callable
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, Signal

from labrig.config.plan import Plan
from labrig.errors import InputError
from labrig.guard.cautions import cautions
from labrig.guard.checks import refuse_faults

from ..session.session import Session
from .document import Document


@dataclass(frozen=True)
class CheckResult:
    """The plan that a document gives, with its faults and cautions."""

    plan: Plan | None = None  # also where the rig cannot run it
    faults: list[str] = field(default_factory=list)  # each without its file's name
    cautions: list[str] = field(default_factory=list)


def _judged(read: Callable[[], Plan], source: str) -> CheckResult:
    plan = None
    try:
        refuse_faults(plan := read())
        return CheckResult(plan, [], cautions(plan))
    except InputError as error:
        return CheckResult(plan, [fault.removeprefix(f"{source}: ") for fault in error.faults])


class Checker(QObject):
    """Checks a document on another thread whenever it changes.

    `reader` returns the file's name, and a function that will read its text on that thread.
    """

    judged = Signal()

    def __init__(
        self, session: Session, document: Document, reader: Callable[[], tuple[str, Callable[[], Plan]]]
    ):
        super().__init__()
        self.finding, self._reader, self._worker = CheckResult(), reader, session.new_worker()
        self._asked = 0
        document.changed.connect(self.check)

    def check(self, then: Callable[[CheckResult], object] = lambda finding: None) -> None:
        self._asked += 1
        asked, (source, read) = self._asked, self._reader()

        def judged(finding: CheckResult) -> None:
            if asked == self._asked:
                self.finding = finding
                self.judged.emit()
                then(finding)

        self._worker.do_newest(lambda: _judged(read, source), judged)

    @property
    def busy(self) -> bool:
        return bool(self._worker.jobs)
