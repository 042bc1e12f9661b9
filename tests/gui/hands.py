"""Keys and clicks that enter at a window, as the system's do, and so meet any popup's grab."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication


def press_escape(widget):
    receiver = QApplication.activePopupWidget() or widget.window()
    QTest.keyClick(receiver.windowHandle(), Qt.Key.Key_Escape)


def click(widget, *, through=None, button=Qt.MouseButton.LeftButton):
    """X11 sends the click to the open popup; other systems send it `through` the window."""
    receiver = through or QApplication.activePopupWidget() or widget.window()
    place = receiver.mapFromGlobal(widget.mapToGlobal(widget.rect().center()))
    QTest.mouseClick(receiver.windowHandle(), button, pos=place)
