"""Large angle readouts and wheel gauges. They are painted, so a new value costs no layout."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gui.monitor.scene import wheel_roles
from gui.theme import colour
from model.base.arrays import Array
from model.base.numerals import DASH
from model.base.units import AXES
from model.config.platform import Platform

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_NEARLY_FULL = 0.9
_READABLE_S = 0.18  # A figure that changes sooner than this cannot be read.
_SMALL_TORQUE_NM = 0.1  # wheels that are weaker than this are shown in mN·m


def signed(value: float, decimals: int, unit: str) -> str:
    """Return a number as text with its sign and `unit`, or a dash if it is not finite."""
    if not math.isfinite(value):
        return DASH
    text = f"{value:+z.{decimals}f}" if abs(value) < 1e6 else f"{value:+.1e}"
    return text.replace("-", "−") + unit


class GaugeRow(NamedTuple):
    """One row of a gauge: its name, its colour, and its place among the values."""

    title: str
    role: str
    place: int


class _Gauge(QWidget):
    """A row for each axis or wheel. `values` is [quantity, place]."""

    row_height: int

    def __init__(self) -> None:
        super().__init__()
        self.values, self.live = np.empty((0, 0)), False
        self.rows: list[GaugeRow] = []
        self._look: object = None
        self._looked_at = -math.inf
        self._fonts: dict[tuple[int, bool], QFont] = {}
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # spares the cards behind it

    def show_rows(self, rows: list[GaugeRow]) -> None:
        """Replace the rows, and set the height to fit them."""
        if rows != self.rows:
            self.rows = rows
            self.setFixedHeight(self.row_height * len(rows))
            self.update()

    def show_values(self, values: Sequence[Array], live: bool) -> None:
        """Show values as [quantity, place], in grey unless `live`. Call it with every frame.

        It repaints only if it would look different, and at most about five times a second.
        """
        now, urgent = time.monotonic(), live != self.live
        self.values, self.live = np.array(values), live
        if urgent or now >= self._looked_at + _READABLE_S:
            self._looked_at = now
            look = live, [self.look_of_row(*each) for each in self.values.T.tolist()]
            if look != self._look:
                self._look = look
                self.update()

    def look_of_row(self, *values: float) -> object:
        """Return something that differs whenever a row with these values would look different."""
        raise NotImplementedError

    def paintEvent(self, _event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour("panel"))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for line, row in enumerate(self.rows):
                if row.place < self.values.shape[1]:
                    area = QRectF(0, line * self.row_height, self.width(), self.row_height)
                    self.paint_row(painter, area, row, *self.values[:, row.place].tolist())

    def paint_row(self, painter: QPainter, area: QRectF, row: GaugeRow, *values: float) -> None:
        raise NotImplementedError

    def write_title(self, painter: QPainter, area: QRectF, row: GaugeRow, size: int = 12) -> None:
        """Write a row's name at the left, in its colour."""
        self._set_font(painter, size, bold=True)
        painter.setPen(colour(row.role))
        painter.drawText(area, _LEFT, row.title)

    def write(self, painter: QPainter, area: QRectF, text: str, role: str, size: int = 12) -> None:
        """Write a value at the right, greyed if it is not live."""
        self._set_font(painter, size, bold=False)
        painter.setPen(colour(role if self.live else "faint"))
        painter.drawText(area, _RIGHT, text)

    def _set_font(self, painter: QPainter, size: int, *, bold: bool) -> None:
        if (font := self._fonts.get((size, bold))) is None:
            font = self._fonts[size, bold] = QFont(self.font())
            font.setPixelSize(size)
            font.setBold(bold)
            font.setFeature(QFont.Tag("tnum"), 1)  # digits of one width do not jitter
        painter.setFont(font)


class Readouts(_Gauge):
    """A gauge with the angle [°], the rate [°/s] and the target of each axis.

    The large figure is the angle, or the rate if that is what is controlled or all there is.
    """

    row_height = 42

    def show_axes(self, axes: Sequence[str]) -> None:
        """Show a row for each of these axes."""
        self.show_rows([GaugeRow(axis.title(), axis, AXES.index(axis)) for axis in axes])

    def look_of_row(self, *values: float) -> tuple[str, str, str]:
        """Return the three figures of an axis."""
        return readout(*values)

    def paint_row(self, painter: QPainter, area: QRectF, row: GaugeRow, *values: float) -> None:
        """Paint one axis from its angle, target angle [°], rate and target rate [°/s]."""
        large, target, small = readout(*values)
        self.write_title(painter, area, row, 13)
        self.write(painter, area.adjusted(0, 0, -102, 0), large, "text", 28)
        self.write(painter, area.adjusted(0, 5, 0, -21), target, "muted", 11)
        self.write(painter, area.adjusted(0, 21, 0, -5), small, "muted", 11)


def readout(angle: float, target: float, rate: float, target_rate: float) -> tuple[str, str, str]:
    """Return an axis's large figure, its target and its small figure, from ° and °/s."""
    if math.isfinite(target_rate) or (math.isfinite(rate) and not math.isfinite(angle)):
        aim = f"target {signed(target_rate, 1, ' °/s')}"
        return signed(rate, 1, " °/s"), aim, signed(angle, 2, "°")
    return signed(angle, 2, "°"), f"target {signed(target, 1, '°')}", signed(rate, 2, " °/s")


class WheelGauges(_Gauge):
    """A gauge with each wheel's torque, and a bar of its speed against its top speed."""

    row_height = 36
    _small = False

    def show_wheels(self, platform: Platform) -> None:
        """Show a row for each of the platform's wheels."""
        if platform.wheels is None:
            self.show_rows([])
            return
        self._small = bool(platform.top_wheel_torque_nm.max() < _SMALL_TORQUE_NM)
        roles = wheel_roles(platform.axes, platform.wheel_axes)
        names = enumerate(zip(platform.wheel_names, roles, strict=True))
        self.show_rows([GaugeRow(name.upper(), role, place) for place, (name, role) in names])

    def look_of_row(self, *values: float) -> tuple[str, str, bool, float]:
        """Return a wheel's speed and torque as text, whether it is nearly full, and its bar.

        The bar is given as its signed length, to a quarter of a pixel.
        """
        speed, top, torque = values
        share = min(max(speed / top, -1.0), 1.0) if math.isfinite(speed / top) else 0.0
        limit = f" of {top:.0f}" if math.isfinite(top) and math.isfinite(speed) else ""
        return (
            signed(speed, 0, f"{limit} rpm"),
            signed(1e3 * torque, 2, " mN·m") if self._small else signed(torque, 3, " N·m"),
            abs(share) > _NEARLY_FULL,
            round(2 * share * self.width()) / 4,
        )

    def paint_row(self, painter: QPainter, area: QRectF, row: GaugeRow, *values: float) -> None:
        """Paint one wheel from its speed, its top speed [rpm] and its torque [N·m]."""
        speed, torque, full, length = self.look_of_row(*values)
        words = area.adjusted(0, 0, 0, -16)
        self.write_title(painter, words, row)
        self.write(painter, words.adjusted(0, 0, -102, 0), speed, "warning" if full else "text")
        self.write(painter, words, torque, "muted", 11)

        track = QRectF(area.left(), area.top() + 21, area.width(), 8)
        painter.fillRect(track, colour("raised"))
        if all(map(math.isfinite, values[:2])):
            edge = track.width() * (1 - _NEARLY_FULL) / 2
            for left in (track.left(), track.right() - edge):
                painter.fillRect(QRectF(left, track.top(), edge, 8), colour("danger", 0.3))
        bar = QRectF(track.center().x(), track.top(), length, 8).normalized()
        painter.fillRect(bar, colour(row.role if self.live else "faint"))
        painter.fillRect(QRectF(track.center().x() - 0.5, track.top() - 2, 1, 12), colour("muted"))
