"""Where the link's thread leaves parameter readings for the thread that asked for them."""

import threading
import time
from collections import deque
from collections.abc import Callable

from hardware.session.parameters import Reading, Request
from model.base.errors import JobError

_MOST_READINGS = 4096


class ParameterReplies:
    """A `ParameterRequester` that waits in real time, for one asking thread at a time."""

    def __init__(self, send: Callable[[Request], None]) -> None:
        self._send = send
        self._readings: deque[Reading] = deque(maxlen=_MOST_READINGS)
        self._changed = threading.Condition()
        self._shut = ""  # why it was shut; empty while it is open

    def post(self, reading: Reading) -> None:
        """Hand a reading that has arrived to the thread that is waiting in `ask`."""
        with self._changed:
            self._readings.append(reading)
            self._changed.notify_all()

    def shut(self, why: str) -> None:
        """Make every `ask`, now or later, raise JobError with the text `why`."""
        with self._changed:
            self._shut = self._shut or why
            self._changed.notify_all()

    def ask(self, request: Request, enough: Callable[[Reading], bool], patience_s: float) -> bool:
        """Send a request once, and return whether a reading arrives that is `enough`.

        It gives up after `patience_s` seconds without a reading of a further parameter.
        """
        with self._changed:
            self._readings.clear()
        self._send(request)
        heard: set[str] = set()
        deadline = time.monotonic() + patience_s
        while reading := self._next(deadline):
            if enough(reading):
                return True
            if reading.name not in heard:
                heard.add(reading.name)
                deadline = time.monotonic() + patience_s
        return False

    def _next(self, deadline: float) -> Reading | None:
        with self._changed:
            self._changed.wait_for(
                lambda: self._readings or self._shut, deadline - time.monotonic()
            )
            if self._shut:
                raise JobError(self._shut)
            return self._readings.popleft() if self._readings else None
