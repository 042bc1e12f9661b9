"""Garbage is collected between events, on the window's thread.

Left to itself, Python collects on any thread and inside any call. Deleting a closed dialog's
widgets there crashes Qt, as when it is going through all widgets to change the theme.
"""

import gc
import sys

from PySide6.QtCore import QObject, QTimer

_INTERVAL_MS = 250
_GROWTH = 1.25  # as in CPython; a full collection holds up the link for a fifth of a second


class GarbageCollector(QTimer):
    """A timer that collects garbage in place of Python's automatic collector.

    Unlike pyqtgraph's, it makes a full collection only once the heap has grown by a quarter.
    """

    def __init__(self, application: QObject) -> None:
        super().__init__(application)
        self._blocks = sys.getallocatedblocks()
        self.timeout.connect(self._collect_what_is_due)
        self.start(_INTERVAL_MS)
        gc.disable()

    def _collect_what_is_due(self) -> None:
        young, middle, old = (
            count > most for count, most in zip(gc.get_count(), gc.get_threshold(), strict=True)
        )
        if old and sys.getallocatedblocks() > _GROWTH * self._blocks:
            gc.collect()
            self._blocks = sys.getallocatedblocks()
        elif young:
            gc.collect(1 if middle else 0)
