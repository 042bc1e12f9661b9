"""Two ends of a line inside this process."""

import queue
from contextlib import suppress

_MOST_WRITES = 4096


class InProcess:
    """One end of a transport made of two queues, which joins a link to a virtual platform."""

    def __init__(self, url: str, inbox: queue.Queue[bytes], outbox: queue.Queue[bytes]) -> None:
        self.url, self._inbox, self._outbox = url, inbox, outbox

    @classmethod
    def pair(cls, url: str) -> tuple["InProcess", "InProcess"]:
        """Return two ends, each of which reads what the other writes."""
        there: queue.Queue[bytes] = queue.Queue(_MOST_WRITES)
        back: queue.Queue[bytes] = queue.Queue(_MOST_WRITES)
        return cls(url, back, there), cls(url, there, back)

    def read(self, timeout_s: float) -> bytes:
        """Return all that the other end has written, waiting up to `timeout_s` seconds."""
        try:
            first = self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return b""
        return first + b"".join(self._inbox.get_nowait() for _ in range(self._inbox.qsize()))

    def write(self, data: bytes) -> None:
        """Queue bytes for the other end, or drop them if its queue is full."""
        with suppress(queue.Full):
            self._outbox.put_nowait(data)

    def close(self) -> None:
        """Do nothing, since there is no port or socket to release."""
