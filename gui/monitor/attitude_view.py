"""The platform in three dimensions, painted without OpenGL so that it works on any screen."""

import math
import time
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from gui.monitor import scene
from gui.theme import colour
from gui.widgets.basics import tip
from gui.widgets.plot import Line
from model.base.arrays import Array
from model.base.units import AXES
from model.config.platform import Platform
from model.kernel.rotations import from_euler, to_matrix

_HOME_DEG = (38.0, 24.0)  # the camera's azimuth and elevation
_LIGHT = np.array([-0.35, -0.75, 0.56])  # on the screen's axes: right, down, towards the eye
_GREYS = ("border", "faint", "muted")
_REACH = 1.24  # from the centre to the tips of the axes, which move the most
_PLAIN_PIXELS, _FAINT_PIXELS = 1.0, 0.3  # A movement that is only faint waits for its frame.
_LONGEST_WAIT_S = 0.5
_QUICK_PIXELS = 2.0


def _rotation(angles_deg: Sequence[float]) -> Array:
    roll, pitch, yaw = np.radians(angles_deg).tolist()
    return np.array(to_matrix(from_euler((roll, pitch, yaw))))


class AttitudeView(QWidget):
    """A 3-D view of the rig at its attitude, with its target dashed. Dragging moves the camera."""

    swung = Signal()  # it has turned so far since the last frame that more frames would show

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(150)
        self.setToolTip(tip("Dashed: the target. Drag to look around; double-click to go back."))
        self._angles, self._live = [0.0, 0.0, 0.0], True
        self._target: list[float] = []  # empty while it is not known
        self._eye, self._grabbed = np.array(_HOME_DEG), QPointF()
        self.scene: scene.Scene | None = None
        self._drawn_at = -math.inf
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # spares the cards behind it

    def show_platform(self, platform: Platform) -> None:
        """Draw this platform's body and wheels from now on."""
        spin_axes = platform.wheel_axes.tolist() if platform.wheels else ()
        hangs = platform.body is not None and platform.body.spring_nm_rad > 0
        self.show_rig(platform.axes, spin_axes, hangs=hangs)

    def show_rig(
        self, axes: Sequence[str], spin_axes: Sequence[Sequence[float]], *, hangs: bool = False
    ) -> None:
        """Draw a rig with these free axes and these wheels, or with one wheel along each axis."""
        self.scene = scene.scene_of(axes, np.array(spin_axes, float).reshape(-1, 3), hangs=hangs)
        self.update()

    def show_attitude(self, angles_deg: Array, target_deg: Array, live: bool) -> None:
        """Show roll, pitch and yaw [°] and their targets, in grey unless `live`."""
        angles = [each if math.isfinite(each) else 0.0 for each in angles_deg.tolist()]
        target = target_deg.tolist()
        known = not all(map(math.isnan, target))
        target = [each if math.isfinite(each) else 0.0 for each in target] if known else []
        if live == self._live and len(target) == len(self._target):
            pairs = zip(angles + target, self._angles + self._target, strict=True)
            turn = math.radians(max(abs(new - drawn) for new, drawn in pairs))
            overdue = time.monotonic() > self._drawn_at + _LONGEST_WAIT_S
            pixels = turn * _REACH * self._scale()
            if pixels < (_FAINT_PIXELS if overdue else _PLAIN_PIXELS):
                return
            if pixels > _QUICK_PIXELS:
                self.swung.emit()
        self._angles, self._target, self._live = angles, target, live
        self._drawn_at = time.monotonic()
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Note where a drag begins."""
        self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Move the camera around the rig, by half a degree for each pixel of the drag."""
        moved, self._grabbed = event.position() - self._grabbed, event.position()
        self._eye = np.clip(self._eye + np.array([moved.x(), moved.y()]) / 2, (-1e9, 2), (1e9, 89))
        self.update()

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        """Put the camera back where it started."""
        self._eye = np.array(_HOME_DEG)
        self.update()

    def _camera(self) -> Array:
        """Return a matrix whose rows point right, down and out of the screen, in lab axes."""
        azimuth, elevation = np.radians(self._eye)
        level = np.array([np.cos(azimuth), np.sin(azimuth), 0.0])
        right = np.array([level[1], -level[0], 0.0])
        down = np.array([0.0, 0.0, 1.0])
        towards = np.cos(elevation) * level - np.sin(elevation) * down
        return np.array([right, np.sin(elevation) * level + np.cos(elevation) * down, towards])

    def paintEvent(self, _event: QPaintEvent) -> None:
        """Paint the rig, its axes and its target, from the farthest part to the nearest."""
        camera = self._camera()
        body = camera @ _rotation(self._angles)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour("panel"))
            if (rig := self.scene) is None:
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() * 0.46)
            fittings = sorted(rig.fittings, key=lambda solid: body[2] @ solid.centre)
            layers = [(rig.stand, camera), *(([solid], body) for solid in rig.body)]
            layers += [(fittings, body), (rig.overhead, camera)]
            target = camera @ _rotation(self._target) if self._target else None
            self._paint_marks(painter, rig, body, target, near=False)
            for solids, view in layers if body[2] @ rig.up > 0 else reversed(layers):
                for solid in solids:
                    self._paint_solid(painter, solid, view)
            self._paint_marks(painter, rig, body, target, near=True)

    def _paint_marks(
        self, painter: QPainter, rig: scene.Scene, body: Array, target: Array | None, near: bool
    ) -> None:
        """Paint the near half of the target and the axes if `near`, or else the far half."""
        if target is not None:
            self._paint_target(painter, rig, target, near)
        self._paint_axes(painter, rig, body, near)

    def _scale(self) -> float:
        """Return the pixels that the deck's radius takes."""
        return min(self.width() / 2.8, self.height() / 2.35)

    def _on_screen(self, points: Array, view: Array) -> list[QPointF]:
        return [QPointF(x, y) for x, y in (points @ view[:2].T * self._scale()).tolist()]

    def _colour(self, role: str) -> QColor:
        return colour(role if self._live or role in _GREYS else "faint")

    def _paint_solid(self, painter: QPainter, solid: scene.Solid, view: Array) -> None:
        base = self._colour(solid.role)
        for faces, normals in ((solid.bands, solid.band_normals), (solid.caps, solid.cap_normals)):
            facing = normals @ view.T
            seen = facing[:, 2] > 0
            corners = self._on_screen(faces[seen].reshape(-1, 3), view)
            count = faces.shape[1]
            for face, light in enumerate((facing[seen] @ _LIGHT).tolist()):
                shade = base.darker(round(135 - 45 * light))
                painter.setPen(shade)  # closes the hairline between neighbours
                painter.setBrush(shade)
                painter.drawConvexPolygon(corners[face * count : (face + 1) * count])

    def _paint_target(self, painter: QPainter, rig: scene.Scene, view: Array, near: bool) -> None:
        painter.setPen(Line("text", "target", opacity=0.65).pen())
        depths = rig.rim @ view[2]
        half = len(depths) // 2
        middle = np.argmax(depths) + (0 if near else half)
        arc = np.roll(rig.rim, half // 2 - middle, axis=0)[: half + 1]
        painter.drawPolyline(QPolygonF(self._on_screen(arc, view)))
        for index in (each for each in rig.pointers if (view[2, each] > 0) == near):
            painter.setPen(Line(AXES[index], "target", 1.5).pen())
            painter.drawLine(*self._on_screen(np.outer([1.0, _REACH], np.eye(3)[index]), view))

    def _paint_axes(self, painter: QPainter, rig: scene.Scene, view: Array, near: bool) -> None:
        for index in (each for each in rig.pointers if (view[2, each] > 0) == near):
            root, end, name = self._on_screen(np.outer([1.0, _REACH, 1.33], np.eye(3)[index]), view)
            painter.setPen(QPen(self._colour(AXES[index]), 2.5, c=Qt.PenCapStyle.RoundCap))
            painter.drawLine(root, end)
            place = QRectF(name.x() - 10, name.y() - 10, 20, 20)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, "xyz"[index])
