"""A scripted user, who clicks and types in the real window and checks what it shows."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtGui import QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QFileDialog,
    QLineEdit,
    QWidget,
)

from gui.theme import THEMES, apply_theme, current_theme
from gui.widgets.fields import Choice
from gui.window import PAGES, Window
from model.base.errors import JobError

_Dialog = TypeVar("_Dialog", bound=QDialog)
PATIENCE_S = 180.0  # enough for a first compilation on a slow machine


def pause(seconds: float) -> None:
    """Process the window's events for this many seconds."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


class Operator:
    """A scripted user of the window. A check that fails raises JobError."""

    def __init__(self, window: Window, screenshots: Path | None = None) -> None:
        self.window, self.station = window, window.station
        self.pictures: list[Path] = []
        self.folder = screenshots

    def expect(self, holds: object, claim: str) -> None:
        """Raise JobError, quoting `claim` and the status bar, unless `holds` is true."""
        if not holds:
            said = self.window.status_bar.message.text()
            raise JobError(
                f"expected that {claim}" + (f" (the window says: {said})" if said else "")
            )

    def wait(self, holds: Callable[[], object], claim: str, seconds: float = PATIENCE_S) -> None:
        """Process events until `holds()` is true, and fail if that takes longer than `seconds`."""
        deadline = time.monotonic() + seconds
        while not holds() and time.monotonic() < deadline:
            pause(0.02)
        self.expect(holds(), claim)

    def wait_for_jobs(self) -> None:
        """Process events until no background job is running."""
        pause(0.05)
        self.wait(lambda: not self.station.jobs.running, "every job ends")

    def click(self, button: QAbstractButton) -> None:
        """Wait until a button is visible and enabled, and then click it."""
        self.wait(
            lambda: button.isEnabled() and button.isVisible(),
            f"'{button.text()}' can be pressed",
            30,
        )
        QTest.mouseClick(button, Qt.MouseButton.LeftButton, pos=QPoint(8, button.height() // 2))

    def enter(self, field: QLineEdit, text: str) -> None:
        """Replace a field's text by typing, one key at a time."""
        field.clear()
        QTest.keyClicks(field, text)

    def choose(self, choice: Choice, key: str) -> None:
        """Pick the entry with this key from a drop-down list, and fail if it is not offered."""
        self.expect((index := choice.findData(key)) >= 0, f"'{key}' is offered")
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def press_escape(self, widget: QWidget) -> None:
        """Activate the widget's window, and press Esc in the widget."""
        widget.window().activateWindow()
        QTest.qWaitForWindowActive(widget.window(), 2000)
        QTest.keyClick(widget, Qt.Key.Key_Escape)

    def open_page(self, title: str) -> Any:
        """Click the tab with this title, and return its page."""
        self.click(self.window.top_bar.tabs.button(PAGES.index(title)))
        return self.window.page(title)

    def dialogs(self, kind: type[_Dialog]) -> list[_Dialog]:
        """Return the visible dialogs of the class `kind`."""
        return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()]

    def dialog(self, kind: type[_Dialog]) -> _Dialog:
        """Wait for a dialog of the class `kind` to open, and return the newest one."""
        self.wait(lambda: self.dialogs(kind), f"the {kind.__name__} opens", 30)
        return self.dialogs(kind)[-1]

    def answer_file_dialog(self, path: Path) -> None:
        """Wait for a file dialog, check that it is not modal, and accept it with this path."""
        dialog = self.dialog(QFileDialog)
        self.expect(not dialog.isModal(), "the file dialog leaves STOP free")
        for field in dialog.findChildren(QLineEdit, "fileNameEdit"):
            field.setText(str(path.absolute()))
        dialog.accept()

    def look(self, name: str) -> None:
        """Paint the window with its dialogs, and save a screenshot in each theme if asked to.

        The window stays in the last theme, since restyling every widget takes most of the time.
        """
        first = current_theme().name
        others = [theme for theme in THEMES if theme != first]
        for theme in [first, *others] if self.folder else [first]:
            if theme != current_theme().name:
                apply_theme(theme)
            pause(0.1)
            QApplication.sendPostedEvents()
            picture = self.window.grab()
            with QPainter(picture) as painter:
                for dialog in self.dialogs(QDialog):
                    place = dialog.rect().translated(
                        self.window.rect().center() - dialog.rect().center()
                    )
                    painter.fillRect(place.adjusted(-2, -2, 2, 2), Qt.GlobalColor.gray)
                    painter.drawPixmap(place.topLeft(), dialog.grab())
            if self.folder:
                path = self.folder / f"{name}-{theme}.png"
                self.expect(picture.save(str(path)), f"{path} can be written")
                self.pictures.append(path)
