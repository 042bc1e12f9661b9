"""What all our dialogs are: floating over the window, never blocking it."""

from collections.abc import Callable

import shiboken6
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def if_open(self, act: Callable[..., object]) -> Callable[..., None]:
        """For a job's result, which may come after the dialog has gone."""

        def guarded(*results: object) -> None:
            if shiboken6.isValid(self):
                act(*results)

        return guarded
