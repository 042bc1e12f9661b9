"""Linked plots of telemetry over time.

A frame is cheap for three reasons: each line is thinned to the pixels that it has, the time axis
stands still while the data slides along it, and the other axes change only when they must.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Signal

from gui.jobs import drawing
from gui.widgets.event_marks import EventMarks
from gui.widgets.plot import Line, Plots, draw
from gui.widgets.strips import Strip, further_strips, rig_strips
from model.base.arrays import Array
from model.base.numerals import show
from model.base.samples import COLUMNS, Samples
from model.base.units import AXES
from model.config.platform import Platform
from model.timeseries.decimation import envelope, unbroken, unwrapped
from model.timeseries.events import Event

_PIXELS_PER_BIN = 1.5
_NO_STRIPS = (Strip("angles_deg", "Angle", "°", 1.0, traces=()),)

# The plots of a three-axis table that sends every column: angle, rate, wheel speed and torque.
STRIPS = tuple(rig_strips(COLUMNS, AXES, None).values())
ANGLES = STRIPS[0]


def signal_strips(platform: Platform | None, names: Iterable[str]) -> dict[str, Strip]:
    """Return, by name, a three-axis plot for each of these signals of a law or a plant."""
    return further_strips(names, (), AXES, platform)


@dataclass
class _Shown:
    strip: Strip
    plot: Any
    curves: list[Any]
    cursor: Any
    marks: EventMarks
    span: tuple[float, float] = field(default=(0.0, 0.0))


class StripChart(Plots):
    """A stack of plots that share a time axis, with marks for events and a crosshair."""

    pointed = Signal(str)  # the values under the crosshair; empty when it leaves
    zoomed = Signal()  # the operator panned or zoomed the time axis

    def __init__(self) -> None:
        super().__init__()
        self.unwrap = False
        self._shown: list[_Shown] = []
        self._samples, self._origin, self._live = Samples.blank(), 0.0, True
        self._events: list[Event] = []
        self._pointer: QPointF | None = None
        self.scene().sigMouseMoved.connect(self._point)
        self.show_strips(())

    @property
    def strips(self) -> list[Strip]:
        """The plots that are shown, from top to bottom."""
        return [shown.strip for shown in self._shown]

    @property
    def time_range(self) -> tuple[float, float]:
        """The first and the last visible time [s], counted from the origin."""
        first, last = self._shown[0].plot.viewRange()[0]
        return first, last

    def show_strips(self, strips: Sequence[Strip]) -> None:
        """Replace the plots. The one that has targets, or else the first, gets the most room."""
        time_range = self.time_range if self._shown else (-30.0, 0.0)
        strips = strips or _NO_STRIPS
        main = next((strip for strip in strips if strip.aimed), strips[0])
        plots = [shown.plot for shown in self._shown]  # Building a plot is slow, so they are kept.
        while len(plots) > len(strips):
            plots[-1].setXLink(None)
            self.remove_last_plot(plots.pop())
        plots += [self._add_time_plot() for _ in strips[len(plots) :]]
        self._shown = [
            self._fill(plot, strip, titled=strip is strips[0])
            for plot, strip in zip(plots, strips, strict=True)
        ]
        for place, shown in enumerate(self._shown):
            self.ci.layout.setRowStretchFactor(place, 5 if shown.strip is main else 3)
            if place:
                shown.plot.setXLink(self._shown[0].plot)
            time_axis, last = shown.plot.getAxis("bottom"), shown is self._shown[-1]
            time_axis.setStyle(showValues=last)
            time_axis.showLabel(last)
        self.set_time_range(*time_range)

    def _add_time_plot(self) -> Any:
        plot = self.add_plot("")
        plot.hideButtons()
        plot.setMouseEnabled(x=True, y=False)
        plot.vb.sigRangeChangedManually.connect(self._zoom)
        return plot

    def _fill(self, plot: Any, strip: Strip, *, titled: bool) -> _Shown:
        self.empty(plot)
        self.name_axes(plot, strip.label)
        plot.setRange(yRange=(0, 1), padding=0)
        plot.disableAutoRange()
        lines = [Line(trace.role) for trace in strip.traces]
        lines += [Line(trace.role, "target") for trace in strip.traces if strip.aimed]
        cursor = self.add_rule(plot, Line("muted"), 0.0, upright=True)
        cursor.hide()
        marks = EventMarks(titled)
        plot.addItem(marks, ignoreBounds=True)
        return _Shown(strip, plot, [self.add_curve(plot, line) for line in lines], cursor, marks)

    def set_time_range(self, first: float, last: float) -> None:
        """Show the times from `first` to `last` [s], counted from the origin."""
        self._shown[0].plot.setXRange(first, last, padding=0)
        title = "Time before now (s)" if last == 0 else "Time (s)"
        self._shown[-1].plot.getAxis("bottom").setLabel(title)

    def show_samples(
        self, samples: Samples, events: Sequence[Event], origin_s: float, live: bool = True
    ) -> None:
        """Draw samples and events, with `origin_s` at zero on the axis, and faded unless `live`."""
        self._samples, self._events, self._origin, self._live = (
            samples,
            list(events),
            origin_s,
            live,
        )
        self.redraw()

    def _zoom(self) -> None:
        self.zoomed.emit()
        self.redraw()

    @drawing()
    def redraw(self) -> None:
        """Draw the samples and events in the visible time range, thinned to the plot's width."""
        first, last = (edge + self._origin for edge in self.time_range)
        before, after = np.searchsorted(self._samples.time_s, (first, last))
        samples = self._samples[max(before - 1, 0) : after + 1]
        bin_s = (last - first) * _PIXELS_PER_BIN / max(self._shown[0].plot.vb.width(), 50)
        events = [
            event._replace(time_s=event.time_s - self._origin)
            for event in self._events
            if first <= event.time_s <= last
        ]
        for shown in self._shown:
            strip = shown.strip
            if not strip.traces:
                continue
            signals, angular = strip.of(samples), strip.angular
            if strip.aimed or (angular and self.unwrap):
                pair = signals, strip.targets(samples)
                pair = unwrapped(*pair) if angular and self.unwrap else pair
                signals = np.vstack(pair) if strip.aimed else pair[0]
            time, lines = envelope(samples.time_s, signals, bin_s)
            whole, x = unbroken(time), time - self._origin
            for curve, line in zip(shown.curves, lines, strict=True):
                draw(curve, x, line, wraps=angular and not self.unwrap, whole=whole)
                curve.setOpacity(1.0 if self._live else 0.35)
            shown.marks.show_events(events)
            self._fit(shown, lines)
        self._read_out()

    @staticmethod
    def _fit(shown: _Shown, lines: Array) -> None:
        """Rescale a plot's upright axis, but only if its lines leave it or fill too little."""
        known = lines[np.isfinite(lines)].clip(-1e12, 1e12)
        lowest, highest = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        span = max(highest - lowest, shown.strip.least_span, 1e-3 * abs(highest))
        bottom, top = shown.span
        if lowest < bottom or highest > top or not 0 < top - bottom < 2.2 * span:
            middle = (lowest + highest) / 2
            shown.span = middle - 0.68 * span, middle + 0.68 * span
            shown.plot.setYRange(*shown.span, padding=0)

    def _point(self, place: QPointF) -> None:
        self._pointer = place
        self._read_out()

    def leaveEvent(self, event: QEvent) -> None:
        """Hide the crosshair and its readings when the pointer leaves."""
        super().leaveEvent(event)
        self._pointer = None
        for shown in self._shown:
            shown.cursor.hide()
        self.pointed.emit("")

    def _read_out(self) -> None:
        place, samples = self._pointer, self._samples
        if place is None or not len(samples):
            return
        x = self._shown[0].plot.vb.mapSceneToView(place).x()
        index = min(int(np.searchsorted(samples.time_s, x + self._origin)), len(samples) - 1)
        for shown in self._shown:
            shown.cursor.setPos(x)
            shown.cursor.show()
            if shown.plot.sceneBoundingRect().contains(place):
                values = shown.strip.of(samples[index : index + 1])[:, 0]
                words = [
                    f"{trace.title.lower()} {show(value, shown.strip.unit, 4)}"
                    for trace, value in zip(shown.strip.traces, values, strict=True)
                    if np.isfinite(value)
                ]
                self.pointed.emit("    ".join([f"{samples.time_s[index]:.3f} s", *words]))
