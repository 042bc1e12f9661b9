"""Getting Esc and a click on STOP past whatever has taken the keyboard or the mouse."""

from collections.abc import Callable
from typing import cast

from PySide6.QtCore import QAbstractEventDispatcher, QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QGuiApplication, QKeyEvent, QMouseEvent, QWindow
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QDialog,
    QMessageBox,
    QPushButton,
    QWidget,
)

from gui.widgets.basics import hinted

_NAME = "stop"
_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)


def stop_button(stop: Callable[[], object], text: str = "STOP") -> QPushButton:
    """Return a button that gives STOP as it goes down, even while a popup is open."""
    made = hinted(QPushButton(text, autoDefault=False), "Cut the wheels' torque at once. Esc")
    made.setObjectName(_NAME)
    made.pressed.connect(stop)
    return made


def _is_editing_an_item() -> bool:
    focus = QApplication.focusWidget()
    viewport = focus.parentWidget() if focus else None
    return viewport is not None and isinstance(viewport.parentWidget(), QAbstractItemView)


class StopInput(QObject):
    """An event filter that gives STOP on Esc, or on a click on STOP, before any widget sees them.

    A list, a menu or an item editor keeps Esc from the shortcut, and a popup takes the click that
    closes it. The filter is put on each window, because one on the whole application would call
    into Python for every painted widget.
    """

    def __init__(
        self, window: QWidget, stop: Callable[[], object], warn: Callable[[str], object]
    ) -> None:
        """`warn` gets the text of any modal message, which is closed since it would block STOP."""
        super().__init__(window)
        self._window, self._stop, self._warn = window, stop, warn
        self._watched: list[QWindow] = []
        self._dispatcher = QAbstractEventDispatcher.instance()
        self._dispatcher.awake.connect(self._watch_new_windows)
        self._dispatcher.aboutToBlock.connect(self._watch_new_windows)
        cast(QApplication, QApplication.instance()).focusChanged.connect(self._watch_popup_focus)

    def release(self) -> None:
        """Stop watching, since the window has closed."""
        self._dispatcher.awake.disconnect(self._watch_new_windows)
        self._dispatcher.aboutToBlock.disconnect(self._watch_new_windows)
        for window in QGuiApplication.topLevelWindows():
            window.removeEventFilter(self)

    def stop(self) -> None:
        """Give STOP, and close every popup."""
        self._stop()
        while (popup := QApplication.activePopupWidget()) and popup.close():
            pass

    def _watch_new_windows(self) -> None:
        if (windows := QGuiApplication.topLevelWindows()) != self._watched:
            self._watched = windows
            for window in windows:
                window.installEventFilter(self)

    def _watch_popup_focus(self, _old: QWidget | None, new: QWidget | None) -> None:
        """Watch an open list too, since a key can be sent straight to it and not to its window."""
        if new is not None and new.window().windowType() == Qt.WindowType.Popup:
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Give STOP on Esc or on a click that a popup would take, and close any modal dialog."""
        kind = event.type()
        if kind == QEvent.Type.KeyPress and cast(QKeyEvent, event).key() == Qt.Key.Key_Escape:
            self.stop()
            return not _is_editing_an_item()  # Esc ends such an edit, but closes no dialog
        if kind in _PRESSES and isinstance(watched, QWindow):
            return self._press(watched, cast(QMouseEvent, event))
        if kind == QEvent.Type.WindowBlocked:
            QTimer.singleShot(0, self, self._close_modal_dialog)
        return False

    def _press(self, window: QWindow, event: QMouseEvent) -> bool:
        """Give STOP and return True if a popup or a tooltip is about to take a click on STOP."""
        if not (QApplication.activePopupWidget() or window.type() == Qt.WindowType.ToolTip):
            return False
        if not self._is_on_stop(event.globalPosition().toPoint()):
            return False
        self.stop()
        return True

    def _is_on_stop(self, point: QPoint) -> bool:
        def is_hit(widget: QWidget) -> bool:
            return widget.isVisible() and widget.rect().contains(widget.mapFromGlobal(point))

        kinds = {each.windowType() for each in QApplication.topLevelWidgets() if is_hit(each)}
        return Qt.WindowType.Popup not in kinds and any(
            is_hit(each) and not (each.window() is self._window and Qt.WindowType.Dialog in kinds)
            for each in self._window.findChildren(QPushButton, _NAME)
        )

    def _close_modal_dialog(self) -> None:
        """Close a modal dialog, which would block STOP. Qt opens one for a missing file."""
        if isinstance(dialog := QApplication.activeModalWidget(), QDialog):
            if isinstance(dialog, QMessageBox):
                self._warn(" ".join(dialog.text().split()))
            dialog.reject()
