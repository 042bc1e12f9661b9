"""What the window needs of a source of telemetry, be it a live link or a replay."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from model.base.samples import Samples
from model.laws.gains import Gains


class Event(NamedTuple):
    time_s: float  # on the samples' clock
    kind: str  # "target", "armed", "disarmed", "stop", "gains", "manoeuvre", "gap", "reboot", …
    text: str  # for the operator
    gains: Gains | None = None  # of a "gains" event: the set in force from then on


class TelemetrySource(Protocol):
    def latest(self, seconds: float) -> Samples:
        """The newest samples, in order of time. The caller may keep them."""

    def events(self) -> Sequence[Event]:
        """In order of time."""
