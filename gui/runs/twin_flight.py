"""Flying the excitation from the window, and keeping the run that it gave."""

from gui.station import Station
from hardware.connection.link import Link
from model.config.manoeuvre import Manoeuvre
from model.timeseries.run import Run
from slewdeck.jobs.flying import Flight
from slewdeck.jobs.recording import Recording


class ExcitationFlight:
    """A flight of the excitation, which also goes into the library so that it can be refitted."""

    def __init__(self, station: Station, link: Link, manoeuvre: Manoeuvre) -> None:
        self._station, self._link = station, link
        self._recording = Recording(link, station.platform, "the excitation")
        try:
            self._flight = Flight(link, manoeuvre, is_excitation=True)
        except BaseException:
            self._recording.end()
            raise
        self._records = station.recorder is None
        station.record(True)

    def phase(self) -> str:
        """Return the flight's phase, which is "cancelled" too once the window has left its link."""
        return self._flight.phase() if self._station.link is self._link else "cancelled"

    @property
    def fraction(self) -> float:
        """The share of the excitation that has been flown, from 0 to 1."""
        return self._flight.fraction

    def end(self) -> Run:
        """Return what was flown. A table that is still flying is sent to level, or to rest."""
        self._recording.end()
        if self._station.link is self._link:
            with self._station.reporting():
                self._flight.abandon()
            if self._records:
                self._station.record(False)
        return self._flight.part_of(self._recording.run)
