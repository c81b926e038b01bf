"""The base of the pages that analyse what the traces show."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from ..session.feed import Picture, TraceFeed
from ..session.session import Session
from ..traces.oscilloscope import Oscilloscope

_EVERY_MS = 400  # how often such a page is brought up to date


class FollowingPage(QWidget):
    """A page that is kept up to date while it is in sight: with a run, or whenever a frozen picture has moved."""

    def __init__(self, session: Session, traces: Oscilloscope) -> None:
        super().__init__()
        self._session, self._traces, self._worker = session, traces, session.new_worker()
        self._seen: Picture | None = None
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self._look)
        self._timer.start()
        session.shown.connect(self.start_over)

    def start_over(self) -> None:
        self._seen = None

    def look_again(self) -> None:
        self._seen = None
        self._look()

    def _look(self) -> None:
        feed, picture = self._traces.feed, self._traces.picture or self._traces.newest
        following = not self._traces.frozen
        is_outdated = following or picture is not self._seen
        if self.isVisible() and feed and picture and is_outdated and not self._worker.jobs:
            self._seen = picture
            self.follow(feed, picture, following)

    def follow(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        raise NotImplementedError
