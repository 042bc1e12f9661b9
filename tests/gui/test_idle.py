"""The window draws only what is in view and has changed, and loads only what it uses."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QWidget

from gui.monitor.attitude_view import AttitudeView
from gui.monitor.gauges import Readouts
from gui.selftest.operator import pause
from gui.widgets.frame_clock import CALM_FRAME_MS, FRAME_MS
from model.base.units import AXES

WORK = (QEvent.Type.Paint, QEvent.Type.LayoutRequest, QEvent.Type.Polish, QEvent.Type.StyleChange)


class Work(QObject):
    """Counts the painting, layout and styling of a widget and of all that it holds."""

    def __init__(self, widget):
        super().__init__(widget)
        self.done = Counter()
        for each in (widget, *widget.findChildren(QWidget)):
            each.installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() in WORK:
            self.done[watched] += 1
        return False


def fly_on(user, seconds):
    end_s = user.station.link.status.time_s + seconds
    user.wait(lambda: user.station.link.status.time_s > end_s, "it flies on")


def test_a_disconnected_window_does_nothing(user):
    pause(0.3)
    work = Work(user.window)
    pause(0.3)
    assert not work.done


@pytest.mark.parametrize("away", ["minimised", "another page"])
def test_a_monitor_out_of_view_stands_still_while_the_recording_goes_on(flying, away):
    window, station, monitor = flying.window, flying.station, flying.window.page("Monitor")
    station.record(True)
    flying.wait(lambda: monitor.plots.chart.curves, "it is plotted")
    window.showMinimized() if away == "minimised" else window.show_page("Papers")
    pause(0.05)
    work, curves, written = (
        Work(monitor.plots),
        monitor.plots.chart.curves,
        station.recorder.samples,
    )
    flying.wait(lambda: station.recorder.samples > written + 15, "the recording goes on")
    assert monitor.plots.chart.curves is curves
    assert not work.done
    window.showNormal()
    window.show_page("Monitor")
    flying.wait(lambda: monitor.plots.chart.curves.time_s[-1] > curves.time_s[-1], "it catches up")


def test_paused_plots_are_not_painted_while_the_readouts_are(flying):
    monitor = flying.window.page("Monitor")
    flying.wait(lambda: monitor.plots.chart.curves, "it is plotted")
    flying.click(monitor.plots.pause)
    fly_on(flying, 0.2)
    plots, readouts = Work(monitor.plots.chart), Work(monitor.readouts)
    flying.wait(lambda: readouts.done.total() > 1, "the readouts change")
    assert not plots.done


def test_frames_come_at_the_full_rate_only_while_something_moves_quickly(flying):
    frames, link = flying.station.frames, flying.station.link
    flying.wait(lambda: frames.interval() == FRAME_MS, "the slew is followed closely", 20)
    link.disarm()
    link.place((0, 0, 0))
    flying.wait(lambda: frames.interval() == CALM_FRAME_MS, "it calms down", 20)
    flying.choose(flying.window.page("Monitor").plots.span, "2")
    flying.wait(lambda: frames.interval() == FRAME_MS, "quick scrolling is followed closely", 20)


def paints(widget, change):
    widget.show()
    pause(0.2)  # longer than a figure is held
    work = Work(widget)
    change()
    pause(0.02)
    return work.done.total()


def test_a_readout_is_painted_only_when_a_digit_changes(application, qtbot):
    qtbot.addWidget(readouts := Readouts())
    readouts.show_axes(AXES)
    readouts.show_values(np.full((4, 3), 1.0), True)
    assert paints(readouts, lambda: readouts.show_values(np.full((4, 3), 1.001), True)) == 0
    assert paints(readouts, lambda: readouts.show_values(np.full((4, 3), 1.01), True)) == 1


def test_the_table_is_painted_only_when_it_has_visibly_turned(application, qtbot, airbearing):
    qtbot.addWidget(view := AttitudeView())
    view.resize(300, 300)  # A degree moves the tip of an axis by 2.3 pixels.
    view.show_platform(airbearing)
    view.show_attitude(level := np.zeros(3), level, True)
    assert paints(view, lambda: view.show_attitude(level + 0.1, level, True)) == 0
    assert paints(view, lambda: view.show_attitude(level + 0.5, level, True)) == 1
    assert paints(view, lambda: view.show_attitude(level + 0.5, level, False)) == 1


def test_the_window_opens_without_scipy_or_the_other_pages():
    program = (
        "import sys; from gui.application import start_qt; from gui.window import Window;"
        "application = start_qt(); window = Window(); print(*sys.modules); window.close()"
    )
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=root, text=True).split()
    assert {name for name in loaded if name.endswith(".page")} == {"gui.monitor.page"}
    assert not {"scipy", "control", "matplotlib", "pandas", "llvmlite"} & set(loaded)
