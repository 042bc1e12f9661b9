"""Large angle readouts and wheel gauges. They are painted, so a new value costs no layout."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gui.theme import colour
from model.arrays import Array
from model.numerals import DASH
from model.units import AXES

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_NEARLY_FULL = 0.9


def signed(value: float, decimals: int, unit: str) -> str:
    if not math.isfinite(value):
        return DASH
    text = f"{value:+z.{decimals}f}" if abs(value) < 1e6 else f"{value:+.1e}"
    return text.replace("-", "−") + unit


class _AxisRows(QWidget):
    """A row for each axis, of three values each."""

    row_height: int

    def __init__(self) -> None:
        super().__init__()
        self.values, self.live = np.full((3, 3), np.nan), False
        self.show_axes(AXES)

    def show_axes(self, axes: Sequence[str]) -> None:
        self._axes = axes
        self.setFixedHeight(self.row_height * len(axes))
        self.update()

    def show_values(self, values: Sequence[Array], live: bool) -> None:
        """What is not live is greyed."""
        if live != self.live or not np.array_equal(values, self.values, equal_nan=True):
            self.values, self.live = np.array(values), live
            self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for place, axis in enumerate(self._axes):
                area = QRectF(0, place * self.row_height, self.width(), self.row_height)
                self.paint_row(painter, area, axis, *self.values[:, AXES.index(axis)].tolist())

    def paint_row(self, painter: QPainter, area: QRectF, axis: str, *values: float) -> None:
        raise NotImplementedError

    def write(self, painter: QPainter, area: QRectF, text: str, role: str, size: int = 12) -> None:
        """An axis's name to the left; all else to the right."""
        font = QFont(self.font())
        font.setPixelSize(size)
        font.setBold(role in AXES)
        font.setFeature(QFont.Tag("tnum"), 1)  # digits of one width do not jitter
        painter.setFont(font)
        painter.setPen(colour(role if self.live or role in AXES else "faint"))
        painter.drawText(area, _LEFT if role in AXES else _RIGHT, text)


class Readouts(_AxisRows):
    """Angles, targets and rates."""

    row_height = 42

    def paint_row(self, painter: QPainter, area: QRectF, axis: str, *values: float) -> None:
        angle, target, rate = values
        self.write(painter, area, axis.title(), axis, 13)
        self.write(painter, area.adjusted(0, 0, -102, 0), signed(angle, 2, "°"), "text", 28)
        self.write(
            painter, area.adjusted(0, 5, 0, -21), f"target {signed(target, 1, '°')}", "muted", 11
        )
        self.write(painter, area.adjusted(0, 21, 0, -5), signed(rate, 2, " °/s"), "muted", 11)


class WheelGauges(_AxisRows):
    """Speeds, top speeds and torques."""

    row_height = 36

    def paint_row(self, painter: QPainter, area: QRectF, axis: str, *values: float) -> None:
        speed, top, torque = values
        words = area.adjusted(0, 0, 0, -16)
        share = float(np.clip(speed / top, -1, 1)) if math.isfinite(speed / top) else 0.0
        full = abs(share) > _NEARLY_FULL
        limit = f" of {top:.0f}" if math.isfinite(top) and math.isfinite(speed) else ""
        self.write(painter, words, "xyz"[AXES.index(axis)].upper(), axis)
        text = signed(speed, 0, f"{limit} rpm")
        self.write(painter, words.adjusted(0, 0, -102, 0), text, "warning" if full else "text")
        self.write(painter, words, signed(torque, 3, " N·m"), "muted", 11)

        track = QRectF(area.left(), area.top() + 21, area.width(), 8)
        painter.fillRect(track, colour("raised"))
        if limit:
            edge = track.width() * (1 - _NEARLY_FULL) / 2
            for left in (track.left(), track.right() - edge):
                painter.fillRect(QRectF(left, track.top(), edge, 8), colour("danger", 0.3))
        bar = QRectF(track.center().x(), track.top(), share * track.width() / 2, 8).normalized()
        painter.fillRect(bar, colour(axis if self.live else "faint"))
        painter.fillRect(QRectF(track.center().x() - 0.5, track.top() - 2, 1, 12), colour("muted"))
