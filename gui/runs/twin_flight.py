"""Flying the excitation from the window, and keeping what it gave."""

from collections.abc import Sequence

from gui.station import Station
from hardware.connection.link import Link
from model.base.samples import Samples
from model.config.manoeuvre import Manoeuvre
from model.timeseries.events import Event
from model.timeseries.run import Run


class ExcitationFlight:
    """It is recorded into the library too, so that the fit can be made again."""

    def __init__(self, station: Station, link: Link, manoeuvre: Manoeuvre) -> None:
        self._station, self._link, self._manoeuvre = station, link, manoeuvre
        self._batches: list[Samples] = []
        self._events = [Event(0.0, "gains", "", link.gains)] if link.gains else []
        self._began_s: float | None = None
        link.run_manoeuvre(manoeuvre, exact_start=False)
        link.subscribe(self._take)
        self._records = station.recorder is None
        station.record(True)

    def _take(self, samples: Samples, events: Sequence[Event]) -> None:
        self._batches.append(samples)
        self._events += [event for event in events if event.kind not in ("armed", "disarmed")]

    def phase(self) -> str:
        """As the link's, and "cancelled" too when another manoeuvre or link has taken over."""
        progress = self._link.manoeuvre
        ours = progress is not None and progress.manoeuvre is self._manoeuvre
        if progress is None or not ours or self._station.link is not self._link:
            return "cancelled"
        self._began_s = progress.began_s
        return progress.phase

    @property
    def fraction(self) -> float:
        now = self._link.status.time_s
        if now is None or self._began_s is None:
            return 0.0
        return min((now - self._began_s) / self._manoeuvre.duration_s, 1.0)

    def end(self) -> Run:
        """If it is still flying, the table is sent to level, or to rest under the rate law."""
        self._link.unsubscribe(self._take)
        if self.phase() in ("approaching", "flying"):
            self._link.cancel_manoeuvre()
            with self._station.reporting():
                if self._link.tracks_rate:
                    self._link.aim_rates((0.0, 0.0, 0.0))
                else:
                    self._link.aim(self._manoeuvre.start_deg)
        if self._records and self._station.link is self._link:
            self._station.record(False)
        began = self._began_s or 0.0
        samples = Samples.joined(self._batches).between(began, began + self._manoeuvre.duration_s)
        events = tuple(sorted(self._events, key=lambda event: event.time_s))
        return Run("the excitation", samples, events, self._station.platform)
