"""Long work on a QThread, with its result handed back on the window's thread."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QThread, Signal

from model.base.errors import SlewdeckError
from model.base.workers import give_way

_Result = TypeVar("_Result")
_NEXT_PART_S = 0.003  # The next part of a frame begins to draw within this time.
_LONGEST_PAUSE_S = 0.04
_between_frames = threading.Event()
_between_frames.set()


@contextmanager
def drawing() -> Iterator[None]:
    """Pause the jobs that are not urgent while the enclosed code draws.

    A frame takes the GIL hundreds of times, and would otherwise wait for a job each time.
    """
    _between_frames.clear()
    try:
        yield
    finally:
        _between_frames.set()


class Job(QThread):
    """A thread that runs one piece of work, which can report its progress and be cancelled."""

    def __init__(
        self,
        title: str,
        work: Callable[["Job"], Any],
        done: Callable[[Any], object],
        failed: Callable[[str], object],
        urgent: bool,
    ) -> None:
        super().__init__()
        self.title, self.urgent = title, urgent
        self.fraction: float | None = None  # from 0 to 1, or None while the progress is unknown
        self._work, self._done, self._failed = work, done, failed
        self._result: Any = None
        self._error: Exception | None = None
        self._cancelled = False

    def advance(self, done: float, total: float) -> bool:
        """Record the work's progress, and return False if the job has been cancelled.

        The work calls this as it goes. Unless the job is urgent, it pauses while a frame is drawn.
        """
        self.fraction = done / total if total else None
        deadline = time.monotonic() + _LONGEST_PAUSE_S
        while not (self.urgent or _between_frames.is_set() or time.monotonic() > deadline):
            _between_frames.wait(_LONGEST_PAUSE_S)
            time.sleep(_NEXT_PART_S)
        return not self._cancelled

    def cancel(self) -> None:
        """Ask the work to end, which it learns at its next call of `advance`."""
        self._cancelled = True

    def run(self) -> None:
        """Do the work on the job's own thread, and keep its result or its exception."""
        if not self.urgent:
            give_way()
        try:
            self._result = self._work(self)
        except Exception as error:
            self._error = error

    def deliver(self) -> None:
        """Pass the result to `done`, or the error's message to `failed`, on the calling thread."""
        error = self._error
        if error is None:
            self._done(self._result)
        elif isinstance(error, SlewdeckError):
            self._failed(str(error))
        else:
            self._failed(f"{self.title} failed unexpectedly: {error}")
            sys.excepthook(type(error), error, error.__traceback__)


class Jobs(QObject):
    """The owner of every running job. Exiting while a QThread runs would abort the process."""

    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: list[Job] = []

    def start(
        self,
        title: str,
        work: Callable[[Job], _Result],
        done: Callable[[_Result], object],
        failed: Callable[[str], object] | None = None,
        *,
        urgent: bool = False,
    ) -> Job:
        """Start `work` on a new thread, and return its job.

        `done` gets the result, or `failed` the error's message, on the window's thread. Work that
        talks to the platform is `urgent`. Other work has a low priority, and pauses for drawing.
        """
        job = Job(title, work, done, failed or self.failed.emit, urgent)
        job.finished.connect(self._finish)
        self.running.append(job)
        job.start()
        return job

    def _finish(self) -> None:
        job = self.sender()
        if isinstance(job, Job) and job in self.running:
            job.wait()
            self.running.remove(job)
            job.deliver()

    def finish_all(self) -> None:
        """Cancel every job, wait for it, and drop its result."""
        running, self.running = self.running, []
        for job in running:
            job.cancel()
        for job in running:
            job.wait()
