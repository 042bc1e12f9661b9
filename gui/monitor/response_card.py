"""The platform's step response in the last manoeuvre, measured as it flies."""

import time

from gui.station import Station
from gui.widgets.basics import Card, Label
from gui.widgets.tables import Cell, Figures, axis_heads
from hardware.connection.link import Link
from model.base.numerals import show
from model.config.manoeuvre import Manoeuvre
from model.timeseries.metrics import FIGURE_TITLES, StepFigures, last_to_settle
from model.timeseries.steps import Step, measure_response

_SHOWN = ("rise_s", "overshoot_pct", "settling_s")
_EVERY_S = 0.5
_WATCHED = 2.0  # times the manoeuvre's length: a slow response may settle after its end
_LASTING = 1.35  # times its settling time: how long an axis is watched before that is believed
_ENDING_EVENTS = ("target", "disarmed", "stop", "gains", "reboot")
_PHASE_MESSAGES = {
    "approaching": "Going to the start…",
    "cancelled": "The manoeuvre was cut short.",
}


def _without_early_settling(figures: StepFigures, watched_s: float) -> StepFigures:
    """Return the figures, without a settling time until the axis has stayed in its band a while.

    An axis that has only just entered its band may be swinging through it.
    """
    early = watched_s < _LASTING * (figures["settling_s"] or 0.0)
    return figures | {"settling_s": None} if early else figures


class ResponseCard(Card):
    """A card with the rise time, overshoot and settling time of the last manoeuvre's first step."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.headline, self.table = Label(wrap=True), Figures()
        self._before = Label(role="muted")
        super().__init__("Last manoeuvre", self.headline, self.table, self._before)
        station.link_changed.connect(self._forget)
        station.replay_changed.connect(self._forget)
        self._forget()

    def _forget(self) -> None:
        self.settled_s: float | None = None
        self.watched_s = 0.0
        self._began_s: float | None = None
        self._replayed: object = self
        self._measured_at, self._over = 0.0, False
        self.headline.say("Run the manoeuvre, and its response is measured here.", "muted")
        self.table.show_rows([])
        self._before.hide()

    def _follow_replay(self, step: Step | None) -> None:
        if step is not self._replayed:
            self._replayed = step
            self._show(step.axes if step else {}, step.samples.duration_s if step else 0.0)

    def refresh(self) -> None:
        """Measure the flight so far, at most twice a second, or show the replay's step."""
        if self._station.replay is not None:
            self._follow_replay(self._station.replay.step)
            return
        link = self._station.link
        progress = link.manoeuvre if link else None
        due = time.monotonic() > self._measured_at + _EVERY_S
        if link is None or progress is None or not due or not self._station.ready:
            return
        self._measured_at = time.monotonic()
        if progress.began_s is not None and progress.began_s != self._began_s:
            self._before.setVisible(self._began_s is not None)
            before = (
                f"settled in {show(self.settled_s, 's')}" if self.settled_s else "had not settled"
            )
            self._before.setText(f"The one before {before}.")
            self._began_s, self._over = progress.began_s, False
        if progress.phase in _PHASE_MESSAGES:
            self.headline.say(_PHASE_MESSAGES[progress.phase], "muted")
        elif progress.began_s is not None and not self._over:
            self._measure(link, progress.manoeuvre, progress.began_s)

    def _measure(self, link: Link, manoeuvre: Manoeuvre, began_s: float) -> None:
        if of_rates := link.tracks_rate:
            manoeuvre = manoeuvre.of_rates()
        if manoeuvre.sine_frequency:
            self.headline.say("Following a sine, which has no step to measure.", "muted")
            return
        first_leg = manoeuvre.steps[0].at_s if manoeuvre.steps else _WATCHED * manoeuvre.duration_s
        later = [e.time_s for e in link.events() if e.kind in _ENDING_EVENTS]
        ends = [time_s for time_s in later if time_s > began_s + 0.05 * manoeuvre.duration_s]
        end_s = min([began_s + first_leg, *ends]) - 1e-6
        samples = link.since(began_s - 1e-6)
        self._over = bool(len(samples)) and samples.time_s[-1] > end_s
        samples = samples.between(began_s - 1e-6, end_s)
        platform, start, target = self._station.platform, manoeuvre.start_deg, manoeuvre.target_deg
        axes = measure_response(samples, start, target, of_rates=of_rates, wraps=platform.loop.wrap)
        axes = {axis: each for axis, each in axes.items() if axis in platform.axes}
        if not self._over:
            axes = {
                axis: _without_early_settling(each, samples.duration_s)
                for axis, each in axes.items()
            }
        self._show(axes, samples.duration_s)

    def _show(self, axes: dict[str, StepFigures], watched_s: float) -> None:
        self.settled_s, self.watched_s = last_to_settle(axes), watched_s
        if not axes:
            self.headline.say("No step so far.", "muted")
        elif self.settled_s is not None:
            self.headline.say(f"Settled in {show(self.settled_s, 's')}", "title")
        else:
            self.headline.say(f"Not settled after {self.watched_s:.0f} s", "title")
        rows: list[list[Cell | str]] = [["", *axis_heads(list(axes))]]
        for name in _SHOWN:
            title, unit = FIGURE_TITLES[name]
            rows.append([Cell(title, "muted"), *(show(each[name], unit) for each in axes.values())])
        self.table.show_rows(rows if axes else [])
