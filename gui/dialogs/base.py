"""The base class of Slewdeck's dialogs."""

from collections.abc import Callable

import shiboken6
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget


class Dialog(QDialog):
    """A dialog that floats over the window without blocking it, and is deleted when it closes."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def if_open(self, act: Callable[..., object]) -> Callable[..., None]:
        """Return a callback that calls `act` only if the dialog still exists.

        Use it for a job's result, which may arrive after the dialog has been closed.
        """

        def guarded(*results: object) -> None:
            if shiboken6.isValid(self):
                act(*results)

        return guarded
