"""pyqtgraph in the theme's colours, with one look for each kind of line."""

import html
import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QGuiApplication, QPainter, QPaintEvent, QPen, QPixmap, QTransform
from PySide6.QtWidgets import QMenu

from gui.jobs import drawing
from gui.theme import colour, current_theme
from gui.widgets.basics import Label, column
from gui.widgets.plot_saving import Snapshot, ask_to_save_plot, snapshot
from model.base.arrays import Array
from model.timeseries.decimation import joins, specks

_DASHES = {"measured": None, "target": [5.0, 4.0], "predicted": [0.1, 1.7]}
HUGE = 1e12  # a diverged run is cut off here, where Qt can still draw it
_TICK_TEXT_PIXELS = 12
DOT_RADIUS = 1.6  # pixels, of a sample that stands alone


class Line(NamedTuple):
    """The style of a plotted line: its colour, its dashes, its width [pixels] and its opacity."""

    role: str  # a colour of the theme
    kind: str = "measured"  # solid; "target" is dashed and "predicted" dotted
    width: float = 1.0  # more than one pixel is many times slower to draw
    opacity: float = 1.0

    def pen(self) -> QPen:
        """Return a pen that draws this style in the present theme."""
        # A plot's pen counts the screen's own pixels, so it must be scaled as the window is.
        scale = 1.0 if self.width == 1 else QGuiApplication.primaryScreen().devicePixelRatio()
        pen = pg.mkPen(colour(self.role, self.opacity), width=self.width * scale)
        if dashes := _DASHES[self.kind]:
            pen.setDashPattern(dashes)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        return pen


def predicted(role: str, *, faint: bool = False) -> Line:
    """Return the dotted style of a predicted line, in the colour that `role` names."""
    return Line(role, "predicted", 1.8 if faint else 2.6, 0.5 if faint else 1.0)


def hairline_shifts(ratio: float) -> Array:
    """Return the shifts of hairlines that together are `ratio` wide, in the screen's own pixels."""
    return np.linspace(1 - ratio, ratio - 1, math.ceil(ratio)) / 2


def thickened(painter: QPainter, ratio: float) -> Iterator[None]:
    """Yield once for each stroke that makes a hairline `ratio` of the screen's own pixels wide.

    The painter is shifted each time. Hairlines side by side cost far less than one wide line.
    """
    if ratio == 1:
        yield
        return
    unshifted, pixel = painter.transform(), 1 / painter.device().devicePixelRatioF()
    for right, down in product((pixel * hairline_shifts(ratio)).tolist(), repeat=2):
        painter.setTransform(unshifted * QTransform.fromTranslate(right, down))
        yield
    painter.setTransform(unshifted)


def paint_dots(painter: QPainter, pen: QPen, places: list[QPointF], ratio: float = 1.0) -> None:
    """Paint a dot in the pen's colour at each place [pixels], scaled by `ratio`."""
    painter.setPen(
        QPen(pen.color(), 2 * DOT_RADIUS * ratio, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)
    )
    painter.drawPoints(places)


class _Curve(pg.PlotCurveItem):
    """A curve that is as wide on any screen, and has a dot for each point that stands alone."""

    alone: tuple[QPointF, ...] = ()

    def paint(self, painter: QPainter, *options: object) -> None:
        pen = self.opts["pen"]
        ratio = painter.device().devicePixelRatioF() if pen.widthF() == 1 else 1.0
        if pen.color().alphaF() < 1:  # The strokes overlap, which would make it darker.
            painter.setOpacity(1 / ratio)
        for _ in thickened(painter, ratio):
            super().paint(painter, *options)
        if self.alone:
            places = list(map(painter.transform().map, self.alone))
            painter.resetTransform()
            paint_dots(painter, pen, places)


class _LogAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        levels = super().tickSpacing(low, high, pixels)
        least = _TICK_TEXT_PIXELS * abs(high - low) / max(pixels, 1)
        if self.logMode or not levels or not levels[0][0] < least < math.inf:
            return levels
        decade = 10.0 ** math.floor(math.log10(least))  # The numbers of a low plot would overlap.
        return [(next(decade * step for step in (1, 2, 5, 10, 20) if decade * step >= least), 0)]

    def logTickStrings(self, values: list[float], _scale: float, _spacing: float) -> list[str]:
        decades = self.range[1] - self.range[0]
        named = "1" if decades > 3 else "125" if decades > 0.8 else "123456789"
        return [f"{10**v:.4g}" if f"{10**v:.3e}"[0] in named else "" for v in values]


class Plots(pg.GraphicsLayoutWidget):
    """A widget with one or more plots, whose items are recoloured when the theme changes."""

    def __init__(self) -> None:
        super().__init__()
        self.ci.setContentsMargins(0, 2, 4, 0)
        self.ci.setSpacing(2)
        self.setMinimumSize(160, 110)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._restylers: dict[Any, Callable[[], object]] = {}
        self._theme = current_theme()
        self._keep_themed(self, lambda: self.setBackground(colour("panel")))
        self.hint = Label(role="muted", wrap=True)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.viewport().setLayout(column(self.hint, margin=12))
        self.hint.hide()
        self.scene().sigMouseClicked.connect(self._clicked)

    def _clicked(self, click: Any) -> None:
        if click.button() == Qt.MouseButton.RightButton and self.ci.isVisible():
            place = self.mapFromScene(click.scenePos())
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            self.fill_menu(menu, place)
            menu.popup(self.mapToGlobal(place))

    def fill_menu(self, menu: QMenu, _place: QPoint) -> None:
        """Add the entries of the menu that a right click at this place [pixels] opens."""
        menu.addAction("Save the plot…", lambda: ask_to_save_plot(self, "plot", self.snapshot()))

    def snapshot(self) -> Snapshot:
        """Return what is shown now, ready to be saved."""
        return snapshot(self.viewport().size(), self.paint_picture)

    def paint_picture(self, painter: QPainter) -> None:
        """Paint all that is shown as lines and text, with nothing that is kept as pixels."""
        markers = [each for each in self.scene().items() if isinstance(each, pg.ScatterPlotItem)]
        for each in markers:
            each.setExportMode(True, {"antialias": True})
        whole = self.viewport().rect()
        painter.setFont(self.font())
        painter.fillRect(whole, colour("panel"))
        self.render(painter, QRectF(whole), whole)
        for each in markers:
            each.setExportMode(False)

    def show_hint(self, text: str) -> None:
        """Show text in place of the plots, or show the plots again if the text is empty."""
        self.hint.setText(text)
        self.hint.setVisible(bool(text))
        self.ci.setVisible(not text)

    def _keep_themed(self, item: Any, paint: Callable[[], object]) -> Any:
        """Call `paint` now and at every change of theme, and return `item`."""
        self._restylers[item] = paint
        paint()
        return item

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paint the plots, with background jobs paused meanwhile."""
        with drawing():
            super().paintEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        """Recolour every item when the theme changes."""
        super().changeEvent(event)
        # The style also changes whenever the widget is put into another, and during __init__.
        theme = current_theme()
        if event.type() == QEvent.Type.StyleChange and self.__dict__.get("_theme", theme) != theme:
            self._theme = theme
            for paint in list(self._restylers.values()):
                paint()

    def add_plot(self, left: str, bottom: str = "", row: int | None = None, col: int = 0) -> Any:
        """Add and return a plot with these axis titles, below the others unless `row` is given."""
        axes = {side: _LogAxis(side, maxTickLength=0) for side in ("left", "bottom")}
        place = len(self.ci.rows) if row is None else row
        plot = self.addPlot(place, col, axisItems=axes, enableMenu=False)
        plot.showGrid(x=True, y=True, alpha=0.28)
        for side in plot.axes:  # Even a hidden axis would set its title again at every zoom.
            plot.getAxis(side).enableAutoSIPrefix(False)
        for axis in axes.values():
            axis.setStyle(maxTickLevel=1, maxTextLevel=1)
            font = self.font()
            font.setPixelSize(11)
            axis.setTickFont(font)
            axis.label.setFont(font)
            axis.setZValue(-1000)
        axes["left"].setWidth(58)

        def paint() -> None:
            for axis in axes.values():
                axis.setPen(colour("border"))
                axis.setTickPen(colour("faint"))
                axis.setTextPen(colour("muted"))

        self.name_axes(plot, left, bottom)
        return self._keep_themed(plot, paint)

    @staticmethod
    def name_axes(plot: Any, left: str, bottom: str = "") -> None:
        """Set the titles of a plot's axes. An empty title leaves that axis as it is."""
        for side, title in (("left", left), ("bottom", bottom)):
            if title:
                plot.getAxis(side).setLabel(html.escape(title), color=colour("muted").name())

    def add_curve(
        self, plot: Any, line: Line, x: Array | None = None, y: Array | None = None
    ) -> Any:
        """Add and return a curve in the style `line`, which is empty unless x and y are given."""
        curve = _Curve(antialias=True)
        curve.setSegmentedLineMode("on" if line[1:3] == ("measured", 1) else "off")
        plot.addItem(curve)
        if x is not None and y is not None:
            draw(curve, x, y)
        return self._keep_themed(curve, lambda: curve.setPen(line.pen()))

    def add_points(
        self, plot: Any, role: str, size: float, opacity: float = 1, symbol: str = "o"
    ) -> Any:
        """Add and return an empty set of markers, each `size` pixels across."""
        points = pg.ScatterPlotItem(size=size, symbol=symbol, pen=None)
        plot.addItem(points)
        return self._keep_themed(points, lambda: points.setBrush(colour(role, opacity)))

    def add_rule(self, plot: Any, line: Line, at: float, *, upright: bool = False) -> Any:
        """Add and return a line across the whole plot, at y = `at`, or at x = `at` if `upright`."""
        rule = pg.InfiniteLine(at, angle=90 if upright else 0)
        plot.addItem(rule, ignoreBounds=True)
        return self._keep_themed(rule, lambda: rule.setPen(line.pen()))

    def add_band(self, plot: Any, role: str, x: Array, lowest: Array, highest: Array) -> Any:
        """Add and return a shaded band between the curves `lowest` and `highest`."""
        edges = (pg.PlotCurveItem(x, np.nan_to_num(y).clip(-HUGE, HUGE)) for y in (lowest, highest))
        band = pg.FillBetweenItem(*edges)
        plot.addItem(band)
        return self._keep_themed(band, lambda: band.setBrush(colour(role, 0.22)))

    def empty(self, plot: Any) -> None:
        """Remove every item from a plot, and let its ranges follow the data again."""
        for item in plot.items:
            self._restylers.pop(item, None)
        plot.clear()
        plot.enableAutoRange()

    def remove_last_plot(self, plot: Any) -> None:
        """Remove the plot that is alone in the bottom row."""
        self.empty(plot)
        del self._restylers[plot]
        row = len(self.ci.rows) - 1
        self.ci.layout.setRowStretchFactor(row, 0)
        self.ci.removeItem(plot)
        del self.ci.rows[row]

    def remove_plots(self) -> None:
        """Remove every plot, so that new ones can be added from the top."""
        self._restylers = {self: self._restylers[self]}
        for row in self.ci.rows:
            self.ci.layout.setRowStretchFactor(row, 0)
        self.ci.clear()
        self.ci.rows.clear()


class Frame(NamedTuple):
    """Where a plot's data lies in the widget [pixels], and the map from its data to there."""

    area: QRectF
    to_pixels: QTransform


class OverlaidPlots(Plots):
    """Plots whose axes and grids are kept as a picture, on which `paint_overlay` draws the data.

    pyqtgraph calls into Python several times for each item that it paints. Here it paints only
    when one of its items has changed.
    """

    def __init__(self) -> None:
        self._backdrop: QPixmap | None = None
        self._frames: dict[Any, Frame] = {}
        super().__init__()
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.scene().changed.connect(self._follow_scene)

    def _follow_scene(self, changed: list[QRectF]) -> None:
        if changed:
            self.redraw_axes()

    def redraw_axes(self) -> None:
        """Have the axes and grids drawn afresh with the next frame."""
        self._backdrop = None
        self.viewport().update()

    def redraw_overlay(self) -> None:
        """Have the data painted again, leaving the axes' numbers and titles as they are."""
        area = QRect()
        for frame in self._frames.values():
            area |= frame.area.toAlignedRect()
        self.viewport().update(area)

    def paint_overlay(self, painter: QPainter, frames: dict[Any, Frame]) -> None:
        """Paint the data, given the frame of each plot."""
        raise NotImplementedError

    def paint_backdrop(self, painter: QPainter, frames: dict[Any, Frame]) -> None:
        """Paint whatever changes only with the axes, given the frame of each plot."""

    def paintEvent(self, _event: QPaintEvent) -> None:
        """Paint the picture of the axes and then the data, with background jobs paused."""
        viewport = self.viewport()
        ratio = viewport.devicePixelRatioF()
        with drawing():
            kept = self._backdrop
            if kept is None or kept.size() != viewport.size() * ratio:
                kept = self._backdrop = self._draw_backdrop(ratio)
            with QPainter(viewport) as painter:
                painter.drawPixmap(0, 0, kept)
                self.paint_overlay(painter, self._frames)

    def _draw_backdrop(self, ratio: float) -> QPixmap:
        whole = self.viewport().rect()
        picture = QPixmap(whole.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(colour("panel"))
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            self.render(painter, QRectF(whole), whole)
            self._frames = self.find_frames()
            self.paint_backdrop(painter, self._frames)
        return picture

    def find_frames(self) -> dict[Any, Frame]:
        """Return the frame of each plot, as its axes now are."""
        to_view = self.viewportTransform()
        return {
            plot: Frame(
                to_view.mapRect(plot.vb.mapRectToScene(plot.vb.rect())),
                plot.vb.childGroup.sceneTransform() * to_view,
            )
            for plot in self.ci.items
            if plot.isVisible()
        }


def draw(curve: Any, x: Array, y: Array, *, wraps: bool = False, whole: Any = True) -> None:
    """Set a curve's points, leaving a gap wherever y is not finite.

    `whole` is False for each point after which the data has a gap. If `wraps`, y is an angle [°],
    and the curve is also broken where it wraps at ±180°.
    """
    known, curve.alone = np.isfinite(y), ()
    if not known.any():
        if curve.xData is not None and len(curve.xData):
            curve.setData([], [])
        return
    y = np.clip(y, -HUGE, HUGE)
    linked = joins(y, whole, wraps=wraps)
    if known.all() and linked[:-1].all() and len(y) > 1:
        curve.setData(x, y, connect="all", skipFiniteCheck=True)
    else:
        alone = specks(x, y, linked & known, 1e-3 * np.ptp(x[known]))
        curve.alone = tuple(map(QPointF, x[alone], y[alone]))
        curve.setData(x[known], y[known], connect=linked[known], skipFiniteCheck=True)
