"""Flying a platform's manoeuvre or an excitation over a link."""

from collections.abc import Callable
from dataclasses import replace

from hardware.connection.link import Link
from hardware.safety.rules import wait_for
from model.analysis.sizing import starting_gains
from model.config.manoeuvre import LEVEL, Manoeuvre
from model.config.platform import Platform
from model.laws import LAWS
from model.laws.gains import Gains
from model.timeseries.run import Run
from tuning.identification.excitation import excitation

CUT_SHORT = "the manoeuvre was cut short"
_GAINS_S = 3.0


def wait_for_gains(link: Link, cancelled: Callable[[], object] = lambda: False) -> Gains | None:
    """Return the gains in force, or None if they have not been read within three seconds."""
    wait_for(lambda: cancelled() or link.gains or not link.abilities.reads_back, _GAINS_S)
    return link.gains


def excitation_for(link: Link, platform: Platform) -> Manoeuvre:
    """Return an excitation that is sized for the gains in force, or else for the starting gains."""
    law = LAWS["rate"] if link.tracks_rate else link.abilities.only_law
    return excitation(platform, link.gains or starting_gains(platform, law))


def why_cut_short(run: Run) -> str:
    """Return a sentence on a flight that was cut short, with the last causes that its run holds."""
    causes = [event.text for event in run.events if event.kind in ("warning", "stop")]
    return ": ".join(filter(None, (CUT_SHORT, "; ".join(causes[-3:]))))


class Flight:
    """One pass through a manoeuvre, which begins at once. Hardware must be armed already.

    An excitation may set out from near its start, and any other manoeuvre sets out from the start.
    """

    def __init__(
        self,
        link: Link,
        manoeuvre: Manoeuvre,
        *,
        is_excitation: bool = False,
        as_hardware: bool = False,
    ) -> None:
        self._link, self.manoeuvre = link, manoeuvre
        self.began_s: float | None = None
        link.run_manoeuvre(manoeuvre, exact_start=not is_excitation, as_hardware=as_hardware)

    def phase(self) -> str:
        """Return "approaching", "flying", "done" or "cancelled".

        A flight is also cancelled when another manoeuvre takes its place.
        """
        progress = self._link.manoeuvre
        if progress is None or progress.manoeuvre is not self.manoeuvre:
            return "cancelled"
        self.began_s = progress.began_s
        return progress.phase

    @property
    def running(self) -> bool:
        """Whether the table is still approaching the start or flying."""
        return self.phase() in ("approaching", "flying")

    @property
    def fraction(self) -> float:
        """The share of the manoeuvre that has been flown, from 0 to 1."""
        now = self._link.status.time_s
        if now is None or self.began_s is None:
            return 0.0
        return min((now - self.began_s) / self.manoeuvre.duration_s, 1.0)

    def abandon(self) -> None:
        """If it is still running, send the table to its start, or to rest under the rate law."""
        if self.running:
            self._link.cancel_manoeuvre()
            if self._link.tracks_rate:
                self._link.aim_rates(LEVEL)
            else:
                self._link.aim(self.manoeuvre.start_deg)

    def part_of(self, run: Run) -> Run:
        """Return the part of a recorded run that is this flight, without the approach."""
        self.phase()
        began_s = self.began_s or 0.0
        samples = run.samples.between(began_s, began_s + self.manoeuvre.duration_s)
        # The table is armed throughout a flight, although a simulator says so only after its start.
        events = tuple(event for event in run.events if event.kind not in ("armed", "disarmed"))
        return replace(run, samples=samples, events=events)
