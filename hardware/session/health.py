"""How well a link is doing."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

_WINDOW_S = 3.0
_MARK_S = 0.1
STALE_S = 1.0


class Battery(NamedTuple):
    volts: float | None
    percent: int | None


@dataclass(frozen=True)
class LinkStatus:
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
    may_be_armed: bool = False  # it is armed, is being armed, or owes a STOP
    vehicle: str = ""  # what is heard in place of a test table, such as "an aircraft"

    @property
    def live(self) -> bool:
        """Whether the newest sample may be shown as the present."""
        return self.present and self.age_s is not None and self.age_s < STALE_S


class Traffic:
    """Counts, and their rates over the last few seconds."""

    def __init__(self) -> None:
        self.samples = self.frames = self.missed = 0
        self._marks: deque[tuple[float, int, int, int]] = deque(maxlen=round(_WINDOW_S / _MARK_S))

    def mark(self, now: float) -> None:
        if not self._marks or now - self._marks[-1][0] >= _MARK_S:
            self._marks.append((now, self.samples, self.frames, self.missed))

    def rate_and_loss(self) -> tuple[float, float]:
        """Samples a second, and per cent of frames."""
        if len(self._marks) < 2:
            return 0.0, 0.0
        ends = zip(self._marks[0], self._marks[-1], strict=True)
        seconds, samples, frames, missed = (last - first for first, last in ends)
        return samples / seconds, 100 * missed / max(frames + missed, 1)
