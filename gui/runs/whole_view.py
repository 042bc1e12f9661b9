"""A whole run against time."""

import numpy as np
from PySide6.QtWidgets import QWidget

from gui.widgets.basics import STRETCH, Label, button, column, row, tip
from gui.widgets.fields import Choice
from gui.widgets.legend import Legend
from gui.widgets.plot import Line
from gui.widgets.strip_chart import STRIPS, Strip, StripChart, signal_strips
from model.run import Run
from model.samples import Samples
from model.units import AXES


class WholeView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self._further: dict[str, Strip] = {}
        self.chart, self.further = StripChart(), Choice(narrow=False)
        self.further.setToolTip(tip("A further signal to plot."))
        self.further.setMaximumWidth(240)
        lines = {axis.title(): Line(axis, width=2) for axis in AXES}
        pointed, legend = Label(role="muted"), Legend(lines | {"Target": Line("muted", "target")})
        whole = button("Show all", self._show_all, "Scroll to zoom, and drag to move.")
        self.setLayout(column((self.chart, 1), row(legend, STRETCH, pointed, self.further, whole)))
        self.chart.pointed.connect(pointed.setText)
        self.further.activated.connect(self._draw)

    def show_run(self, run: Run) -> None:
        self._run = run
        self._further = signal_strips(run.platform, run.samples.signals)
        self._further |= {name: Strip(name, name[:24], "", of_axes=False) for name in run.channels}
        self.further.offer({key: strip.title for key, strip in self._further.items()})
        self.further.setVisible(bool(self._further))
        self._draw()
        self._show_all()

    def _draw(self) -> None:
        if (run := self._run) is None:
            return
        samples, key = run.samples, self.further.key
        if key in run.channels:
            plain = np.full((len(samples), 3), np.nan)
            plain[:, 0] = run.channels[key]
            samples = Samples(samples.table, {key: plain})
        strips = [strip for strip in STRIPS if np.isfinite(strip.of(samples)).any()]
        self.chart.show_strips(strips + ([self._further[key]] if key else []) or STRIPS[:1])
        self.chart.show_samples(samples, run.events, float(samples.time_s[0]))

    def _show_all(self) -> None:
        if self._run is not None:
            self.chart.set_time_range(0, self._run.samples.duration_s or 1.0)
            self.chart.redraw()
