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
_NEXT_PART_S = 0.003  # within this, the next part of a frame begins
_LONGEST_PAUSE_S = 0.04
_between_frames = threading.Event()
_between_frames.set()


@contextmanager
def drawing() -> Iterator[None]:
    """Jobs pause meanwhile: a frame takes the GIL hundreds of times, and would queue for each."""
    _between_frames.clear()
    try:
        yield
    finally:
        _between_frames.set()


class Job(QThread):
    def __init__(
        self,
        title: str,
        work: Callable[["Job"], Any],
        done: Callable[[Any], object],
        failed: Callable[[str], object],
        urgent: bool,
    ) -> None:
        super().__init__()
        self.title = title
        self.fraction: float | None = None  # None while it cannot tell
        self._work, self._done, self._failed, self._urgent = work, done, failed, urgent
        self._result: Any = None
        self._error: Exception | None = None
        self._cancelled = False

    def advance(self, done: float, total: float) -> bool:
        """For the work to call as it goes. Returns whether to go on."""
        self.fraction = done / total if total else None
        patience = time.monotonic() + _LONGEST_PAUSE_S
        while not (self._urgent or _between_frames.is_set() or time.monotonic() > patience):
            _between_frames.wait(_LONGEST_PAUSE_S)
            time.sleep(_NEXT_PART_S)
        return not self._cancelled

    def cancel(self) -> None:
        self._cancelled = True

    def run(self) -> None:
        if not self._urgent:
            give_way()
        try:
            self._result = self._work(self)
        except Exception as error:
            self._error = error

    def deliver(self) -> None:
        error = self._error
        if error is None:
            self._done(self._result)
        elif isinstance(error, SlewdeckError):
            self._failed(str(error))
        else:
            self._failed(f"{self.title} failed unexpectedly: {error}")
            sys.excepthook(type(error), error, error.__traceback__)


class Jobs(QObject):
    """Owns every running job, since leaving while a QThread runs would abort the process."""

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
        """An urgent job talks to the platform; the others give way to the window."""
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
