"""The spectrum of one of a run's signals."""

import numpy as np
from PySide6.QtWidgets import QWidget

from gui.station import Station
from gui.widgets.basics import Label, column, row, sentence
from gui.widgets.fields import Choice
from gui.widgets.legend import Legend
from gui.widgets.plot import Line, Plots
from gui.widgets.strip_chart import STRIPS
from model.arrays import Array
from model.envelope import unwrapped
from model.run import Run
from model.spectrum import spectrum
from model.units import AXES

_STRIPS = {strip.key: strip for strip in STRIPS}


class SpectrumView(QWidget):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station
        self._run: Run | None = None
        self.plots, self.signal, self.message = Plots(), Choice(narrow=False), Label(wrap=True)
        self.signal.setMaximumWidth(240)
        self.plot = self.plots.add_plot("", "Frequency (Hz)")
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setLogMode(True)
        legend = Legend({axis.title(): Line(axis, width=2) for axis in AXES})
        self.setLayout(column((self.plots, 1), row(legend, (self.message, 1), self.signal)))
        self.signal.activated.connect(self._compute)

    def show_run(self, run: Run) -> None:
        self._run = run
        known = {k: s.title for k, s in _STRIPS.items() if np.isfinite(s.of(run.samples)).any()}
        self.signal.offer(known | {f":{name}": name for name in run.channels})
        self._compute()

    def _compute(self) -> None:
        run, key = self._run, self.signal.key
        self.plots.empty(self.plot)
        self.message.clear()
        if run is None or not key:
            return
        strip, samples = _STRIPS.get(key), run.samples

        def work(_job: object) -> tuple[Array, Array]:
            signals = strip.of(samples) if strip else run.channels[key[1:]][None]
            if key == "angles_deg":
                signals = unwrapped(signals, signals)[0]
            return spectrum(samples.time_s, signals)

        def done(result: tuple[Array, Array]) -> None:
            if (run, key) == (self._run, self.signal.key):
                frequencies, densities = result
                self.plots.name_axes(self.plot, f"Density ({strip.unit if strip else '1'}/√Hz)")
                for role, density in zip(AXES if strip else ["text"], densities, strict=True):
                    levels = np.log10(np.where(density > 0, density, np.nan))
                    self.plots.add_curve(self.plot, Line(role), np.log10(frequencies), levels)

        self._station.jobs.start(
            "Finding the spectrum", work, done, lambda why: self.message.say(sentence(why), "muted")
        )
