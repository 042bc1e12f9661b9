"""Logging and showing unexpected exceptions, while the link, the recording and STOP go on."""

import sys
import threading
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QPlainTextEdit, QWidget

import resources
from gui.dialogs.base import Dialog
from gui.widgets.basics import STRETCH, Label, button, column, row
from model.base.errors import InputError
from model.base.home import home

_LARGEST_LOG_BYTES = 1_000_000
_MOST_KINDS = 50


def _log(details: str) -> Path | None:
    """Append a traceback to errors.log, and return that file's path, or None if it cannot."""
    with suppress(InputError, OSError):
        path = home("logs") / "errors.log"
        if path.exists() and path.stat().st_size > _LARGEST_LOG_BYTES:
            path.replace(path.with_suffix(".old"))
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(
                f"{datetime.now():%Y-%m-%d %H:%M:%S}  Slewdeck {resources.VERSION}\n{details}\n"
            )
        return path
    return None


class CrashDialog(Dialog):
    """A dialog that shows the tracebacks of unexpected exceptions, and where they are logged."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Something went wrong")
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.details, self.where = QPlainTextEdit(readOnly=True), Label(role="muted", wrap=True)
        about = "This is a fault in Slewdeck. The link, the recording and STOP do not depend on it."
        buttons = row(button("Copy", self._copy), STRETCH, button("Close", self.close))
        parts = Label(about, "strong", wrap=True), (self.details, 1), self.where, buttons
        self.setLayout(column(*parts, margin=12))
        self.resize(640, 360)

    def _copy(self) -> None:
        self.details.selectAll()
        self.details.copy()


class CrashWatch(QObject):
    """A handler that logs and shows the uncaught exceptions of every thread, until `release`."""

    _caught = Signal(str, str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window, self._before = window, (sys.excepthook, threading.excepthook)
        self._seen: set[object] = set()
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        sys.excepthook = self._catch
        threading.excepthook = lambda each: self._catch(*each[:3])

    def release(self) -> None:
        """Restore the exception hooks that were in place before."""
        sys.excepthook, threading.excepthook = self._before

    def _catch(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # A fault in drawing comes back at every frame, so each is reported only once.
        place = kind, *((frame.f_code, line) for frame, line in traceback.walk_tb(trace))
        if place in self._seen or len(self._seen) >= _MOST_KINDS:
            return
        self._seen.add(place)
        details = "".join(traceback.format_exception(kind, error, trace))
        path = _log(details)
        self._caught.emit(details, f"It is logged in {path}" if path else "It could not be logged.")

    def _show(self, details: str, where: str) -> None:
        shown = [each for each in self._window.findChildren(CrashDialog) if each.isVisible()]
        dialog = shown[0] if shown else CrashDialog(self._window)
        dialog.details.appendPlainText(details)
        dialog.where.setText(where)
        dialog.show()
