"""The timer on which the window redraws."""

import math
import time
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer

FRAME_MS = 33
CALM_FRAME_MS = 2 * FRAME_MS
_HURRIED_S = 0.3


class FrameClock(QTimer):
    """A timer that gives 15 frames a second, or 30 while something in view moves quickly."""

    def __init__(self, parent: QObject, frame: Callable[[], object]) -> None:
        """Start the timer, which calls `frame` each time."""
        super().__init__(parent, interval=CALM_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._hurried_until = -math.inf
        self.timeout.connect(self._calm_down)
        self.timeout.connect(frame)
        self.start()

    def hurry(self) -> None:
        """Give frames at the full rate for the next moment."""
        self._hurried_until = time.monotonic() + _HURRIED_S
        if self.interval() != FRAME_MS:
            self.setInterval(FRAME_MS)

    def _calm_down(self) -> None:
        if self.interval() != CALM_FRAME_MS and time.monotonic() > self._hurried_until:
            self.setInterval(CALM_FRAME_MS)
