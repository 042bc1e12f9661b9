"""The status of a link, and the counts behind its sample rate and its loss."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from model.timeseries.events import Event

_WINDOW_S = 3.0
_MARK_S = 0.1
STALE_S = 1.0


class Battery(NamedTuple):
    """The state of a platform's battery. A value that it does not report is None."""

    volts: float | None
    percent: int | None


@dataclass(frozen=True)
class LinkStatus:
    """The state of a link and its platform at one instant.

    The platform is `present` if it has been heard in the last three seconds.
    """

    present: bool
    simulator: bool
    armed: bool  # when last heard
    rate_hz: float  # samples in a second of the wall clock
    loss_pct: float  # of frames
    age_s: float | None  # of the newest sample; None before the first
    time_s: float | None  # the platform's time at the newest sample
    problem: str  # empty if there is none
    invalid: int = 0  # samples that held NaN or infinity where there had been numbers
    battery: Battery | None = None
    alarms: tuple[str, ...] = ()  # the guards whose limit is passed
    stopping: bool = False  # a stop has been given, and not confirmed
    may_be_armed: bool = False  # it is armed, is being armed, or has not confirmed STOP
    vehicle: str = ""  # what is heard in place of a test table, such as "an aircraft"
    guard_stop: Event | None = None  # the warning of the last guard that gave STOP

    @property
    def live(self) -> bool:
        """Whether the platform is present and its newest sample is under a second old."""
        return self.present and self.age_s is not None and self.age_s < STALE_S


class Traffic:
    """Counts samples, frames and missed frames, and gives their rates over about 3 s."""

    def __init__(self) -> None:
        self.samples = self.frames = self.missed = 0
        self._marks: deque[tuple[float, int, int, int]] = deque(maxlen=round(_WINDOW_S / _MARK_S))

    def mark(self, now: float) -> None:
        """Record the counts at `now` [s]. Call it often; it keeps one record in each 0.1 s."""
        if not self._marks or now - self._marks[-1][0] >= _MARK_S:
            self._marks.append((now, self.samples, self.frames, self.missed))

    def rate_and_loss(self) -> tuple[float, float]:
        """Return the recent sample rate [Hz] and the share of frames that were lost [%]."""
        if len(self._marks) < 2:
            return 0.0, 0.0
        ends = zip(self._marks[0], self._marks[-1], strict=True)
        seconds, samples, frames, missed = (last - first for first, last in ends)
        return samples / seconds, 100 * missed / max(frames + missed, 1)
