"""The alarm for a STOP that the table has not confirmed."""

import time

from PySide6.QtCore import QObject, QPoint, QRect, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainter, QPaintEvent, QPolygon
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from gui.safety.stop_input import stop_button
from gui.station import Station
from gui.widgets.basics import Label, button, column, row

_GRACE_S = 0.25  # A healthy link confirms within this time, so no alarm is shown before it.
_BLINK_S = 0.5
_BAND, _STRIPE = 12, 18  # pixels
_RED, _YELLOW, _BLACK = QColor("#b3001b"), QColor("#ffd400"), QColor("black")
_FLOATING = (
    Qt.WindowType.Window
    | Qt.WindowType.FramelessWindowHint
    | Qt.WindowType.WindowStaysOnTopHint
    | Qt.WindowType.WindowDoesNotAcceptFocus
    | Qt.WindowType.X11BypassWindowManagerHint
)
HEADLINE = "STOP NOT CONFIRMED"


class AlarmBanner(QFrame):
    """A banner with large text between blinking hazard stripes, the same in both themes."""

    def __init__(self, station: Station, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("stopAlarm")
        self.setAccessibleName(HEADLINE)
        self.headline, self.detail = Label(HEADLINE, "headline", wrap=True), Label(wrap=True)
        self.stop = stop_button(station.stop, "STOP again")
        self.seen = button("I can see that it has stopped", station.vouch_for_stop)
        words = column(self.headline, self.detail, gap=0)
        layout = row((words, 1), self.seen, self.stop, gap=12)
        layout.setContentsMargins(16, _BAND + 8, 16, _BAND + 8)
        self.setLayout(layout)
        self._phase = 0
        self.hide()

    def say(self, detail: str, seconds: float, *, dismissible: bool) -> None:
        """Show `detail`, and move the stripes to where they are `seconds` into the alarm."""
        self.detail.setText(detail)
        self.seen.setVisible(dismissible)
        if (phase := int(seconds / _BLINK_S) % 2) != self._phase:
            self._phase = phase
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint the red background, with a band of stripes at the top and at the bottom."""
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), _RED)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(_BLACK)
            corners = (0, _BAND), (_BAND, 0), (_BAND + _STRIPE, 0), (_STRIPE, _BAND)
            stripe = QPolygon([QPoint(*corner) for corner in corners])
            for top in (0, self.height() - _BAND):
                painter.fillRect(0, top, self.width(), _BAND, _YELLOW)
                for left in range((self._phase - 2) * _STRIPE, self.width(), 2 * _STRIPE):
                    painter.drawPolygon(stripe.translated(left, top))


class StopAlarm(QObject):
    """The alarm that is raised while a STOP is unconfirmed.

    It shows `banner` in the window. While that is covered or out of view, it also shows `floating`
    above all other windows.
    """

    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window)
        self._window, self._station, self._title = window, station, window.windowTitle()
        self.banner, self.floating = AlarmBanner(station, window), AlarmBanner(station, window)
        self.floating.setWindowFlags(_FLOATING)
        self.floating.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._since: float | None = None
        station.ticked.connect(self._refresh)

    def _refresh(self) -> None:
        link, now = self._station.link, time.monotonic()
        if link is None or not self._station.stop_in_doubt:
            if self._since is not None:
                self.clear()
            return
        self._since = self._since or now
        if (seconds := now - self._since) < _GRACE_S:
            return
        status = link.status
        if not status.stopping:
            why = "This table cannot confirm a STOP, so look at it."
        elif status.problem:
            why = f"STOP has been repeated for {seconds:.0f} s: {status.problem}."
        else:
            why = f"STOP has been repeated for {seconds:.0f} s."
        for each in (self.banner, self.floating):
            detail = f"The table may still be armed. Use its own switch. {why}"
            each.say(detail, seconds, dismissible=not status.stopping)
        if self.banner.isHidden():
            self.banner.show()
            self._window.setWindowTitle(f"{HEADLINE} · {self._title}")
            QApplication.alert(self._window)
            QApplication.beep()
        else:  # by now it has been laid out
            self._float_if_hidden()

    def clear(self) -> None:
        """Hide both banners, and restore the window's title."""
        self._since = None
        self.banner.hide()
        self.floating.hide()
        self._window.setWindowTitle(self._title)

    def _float_if_hidden(self) -> None:
        place = QRect(self.banner.mapToGlobal(QPoint()), self.banner.size())
        screen = QGuiApplication.screenAt(place.center()) or self._window.screen()
        room = screen.availableGeometry()
        covered = any(
            each.isVisible() and each.frameGeometry().intersects(place)
            for each in QApplication.topLevelWidgets()
            if each not in (self._window, self.floating)
        )
        in_front = self._window.isActiveWindow() and not self._window.isMinimized()
        if in_front and room.contains(place) and not covered:
            self.floating.hide()
            return
        width = min(place.width(), room.width())
        height = max(place.height(), self.floating.heightForWidth(width))
        left = max(room.left(), min(place.left(), room.right() + 1 - width))
        top = max(room.top(), min(place.top(), room.bottom() + 1 - height))
        self.floating.setGeometry(left, top, width, height)
        self.floating.show()
        if QApplication.activePopupWidget() is None:  # a menu must stay readable
            self.floating.raise_()
