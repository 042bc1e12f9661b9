"""The platform in three dimensions, painted without OpenGL so that it works on any screen."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from gui.monitor import scene
from gui.theme import colour
from gui.widgets.basics import tip
from gui.widgets.plot import Line
from model.arrays import Array
from model.kernel.rotations import from_euler, to_matrix
from model.units import AXES

_HOME_DEG = (38.0, 24.0)  # the eye's bearing and height
_LIGHT = np.array([-0.35, -0.75, 0.56])  # on the screen's axes: right, down, towards the eye
_NOTICED_DEG = 0.15  # a smaller turn moves no pixel


def _rotation(angles_deg: Array) -> Array:
    roll, pitch, yaw = np.radians(angles_deg).tolist()
    return np.array(to_matrix(from_euler((roll, pitch, yaw))))


class AttitudeView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(150)
        self.setToolTip(tip("Dashed: the target. Drag to look around; double-click to go back."))
        self._angles, self._target, self._live = np.zeros(3), np.full(3, np.nan), False
        self._eye, self._grabbed = np.array(_HOME_DEG), QPointF()

    def show_attitude(self, angles_deg: Array, target_deg: Array, live: bool) -> None:
        angles = np.nan_to_num(angles_deg, posinf=0, neginf=0)
        target = target_deg if np.isnan(target_deg).all() else np.nan_to_num(target_deg)
        drawn, new = [self._angles, self._target], [angles, target]
        if live != self._live or not np.allclose(drawn, new, 0, _NOTICED_DEG, equal_nan=True):
            self._angles, self._target, self._live = angles, target, live
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._grabbed = event.position() - self._grabbed, event.position()
        self._eye = np.clip(self._eye + np.array([moved.x(), moved.y()]) / 2, (-1e9, 2), (1e9, 89))
        self.update()

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self._eye = np.array(_HOME_DEG)
        self.update()

    def _camera(self) -> Array:
        """Rows: the screen's right, its down, and towards the eye, in the lab's axes."""
        bearing, height = np.radians(self._eye)
        level = np.array([np.cos(bearing), np.sin(bearing), 0.0])
        down = np.array([0.0, 0.0, 1.0])
        towards = np.cos(height) * level - np.sin(height) * down
        return np.array(
            [np.cross(level, down), np.sin(height) * level + np.cos(height) * down, towards]
        )

    def paintEvent(self, _event: QPaintEvent) -> None:
        camera = self._camera()
        body = camera @ _rotation(self._angles)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() * 0.46)
            fittings = sorted(scene.FITTINGS, key=lambda solid: body[2] @ solid.centre)
            from_above = body[2, 2] < 0
            for solid in scene.STAND if from_above else ():
                self._paint_solid(painter, solid, camera)
            below_first = [scene.BEARING, scene.DECK, *fittings]
            for solid in below_first if from_above else [*fittings, scene.DECK, scene.BEARING]:
                self._paint_solid(painter, solid, body)
            for solid in () if from_above else scene.STAND:
                self._paint_solid(painter, solid, camera)
            if np.isfinite(self._target).all():
                self._paint_target(painter, camera @ _rotation(self._target))
            self._paint_axes(painter, body)

    def _on_screen(self, points: Array, view: Array) -> list[QPointF]:
        scale = min(self.width() / 2.8, self.height() / 2.35)
        return [QPointF(x, y) for x, y in (points @ view[:2].T * scale).tolist()]

    def _colour(self, role: str) -> QColor:
        return colour("faint" if role in AXES and not self._live else role)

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

    def _paint_target(self, painter: QPainter, view: Array) -> None:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(Line("text", "target", opacity=0.65).pen())
        painter.drawPolygon(QPolygonF(self._on_screen(scene.RIM, view)))
        for index, axis in enumerate(AXES[:2]):
            painter.setPen(Line(axis, "target", 1.5).pen())
            painter.drawLine(*self._on_screen(np.outer([1.0, 1.24], np.eye(3)[index]), view))

    def _paint_axes(self, painter: QPainter, view: Array) -> None:
        for index, axis in enumerate(AXES[:2]):
            root, end, name = self._on_screen(np.outer([1.0, 1.24, 1.33], np.eye(3)[index]), view)
            painter.setPen(QPen(self._colour(axis), 2.5, c=Qt.PenCapStyle.RoundCap))
            painter.drawLine(root, end)
            place = QRectF(name.x() - 10, name.y() - 10, 20, 20)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, "xy"[index])
