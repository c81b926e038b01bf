"""Slow calls, kept off the window's thread."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal, Slot

T = TypeVar("T")
OnFailure = Callable[[BaseException], object]


class Worker(QObject):
    """A thread that does its jobs one by one, in order. Results and failures arrive on the window's thread."""

    _posted = Signal(object)

    def __init__(self, on_failure: OnFailure) -> None:
        super().__init__()
        self._thread = ThreadPoolExecutor(1, "labrig scope")
        self._on_failure, self._closed = on_failure, False
        self.jobs: list[Future[Any]] = []  # until their end has been told
        self._waiting: Callable[[], None] | None = None
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @Slot(object)
    def _deliver(self, call: Callable[[], object]) -> None:
        if not self._closed:
            call()

    def post(self, call: Callable[[], object]) -> None:
        """Have the window's thread make this call. Any thread may ask for that."""
        self._posted.emit(call)

    def do(
        self,
        job: Callable[[], T],
        then: Callable[[T], object] = lambda result: None,
        always: Callable[[], object] = lambda: None,
    ) -> None:
        """Queue a job. `then` gets its result, and `always` is called even if it fails."""

        def finish(future: "Future[Any]") -> None:
            self.jobs.remove(future)
            if self._waiting and not self.jobs:
                waiting, self._waiting = self._waiting, None
                waiting()
            if error := future.exception():
                self._on_failure(error)
            else:
                then(future.result())
            always()

        if not self._closed:
            self.jobs.append(self._thread.submit(job))
            self.jobs[-1].add_done_callback(lambda future: self.post(lambda: finish(future)))

    def do_newest(self, job: Callable[[], T], then: Callable[[T], object]) -> None:
        """Queue a job that a newer one may replace.

        Of those that come while one is being done, only the last is done.
        """
        if self.jobs:
            self._waiting = lambda: self.do(job, then)
        else:
            self.do(job, then)

    def close(self) -> BaseException | None:
        """Wait for all jobs, so that no file is left half written. Return a failure that the window has not shown."""
        self._closed = True
        self._thread.shutdown()
        return next(filter(None, (job.exception() for job in self.jobs)), None)
