"""Letting bytes onto a line no faster than it carries them, so that nothing queues before STOP."""

import math
from collections import deque
from collections.abc import Callable

from hardware.session.parameters import Request
from hardware.session.session import Session

_SHARE = 0.9  # of the nominal rate: clocks differ, and some adapters pause between bytes
_LEAD_S = 0.01  # the line is given more once it would otherwise be idle before the next call


class Outbox:
    """Decides what goes onto the line next. It has no I/O and no clock of its own.

    The system's buffers hold seconds of a slow line, and many drivers do not say how full they
    are. So each byte's time on the line is counted here, and a message is composed only when the
    line is free for it. Until then, a newer target replaces it or a STOP removes it.
    """

    def __init__(
        self,
        session: Session,
        bytes_a_second: float | None,
        translate: Callable[[bytes, float], bytes] = lambda frames, _: frames,
    ) -> None:
        """Start with an idle line. `bytes_a_second` is None if it has no known limit."""
        self._session, self._translate = session, translate
        self._bytes_a_second = _SHARE * (bytes_a_second or math.inf)
        self._free_at = -math.inf
        self.requests: deque[Request] = deque()  # about parameters, waiting for the line

    def count(self, size: int, now: float) -> None:
        """Note that so many bytes have been handed to the line."""
        self._free_at = max(self._free_at, now) + size / self._bytes_a_second

    def due(self, now: float) -> list[bytes]:
        """Return what to write now, one message at a time.

        Each needs a datagram of its own, since some bridges read only the first message of one.
        """
        pieces = []
        while (piece := self._next(now)) is not None:
            if piece:
                self.count(len(piece), now)
                pieces.append(piece)
        return pieces

    def _next(self, now: float) -> bytes | None:
        frames = self._session.outgoing(now, most=0)
        if not frames and self._free_at - now <= _LEAD_S:
            if translators_own := self._translate(b"", now):
                return translators_own
            if self.requests:
                frames = self._session.request(self.requests.popleft())
            else:
                frames = self._session.outgoing(now, most=1)
        return self._translate(frames, now) if frames else None
