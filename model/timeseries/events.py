"""Events, and the interface that a live link and a replay both offer to the window."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from model.base.samples import Samples
from model.laws.gains import Gains


class Event(NamedTuple):
    """Something that happened during a run, such as a new target, new gains or a STOP."""

    time_s: float  # on the samples' clock
    kind: str  # "target", "armed", "disarmed", "stop", "gains", "manoeuvre", "gap", "reboot", …
    text: str  # a description for the user
    gains: Gains | None = None  # for a "gains" event, the gains in force from then on


class TelemetrySource(Protocol):
    """A source of samples and events, such as a live link or a replay."""

    def latest(self, seconds: float) -> Samples:
        """Return the samples of the last `seconds`, oldest first. The caller may keep them."""

    def events(self) -> Sequence[Event]:
        """Return the events so far, oldest first."""
