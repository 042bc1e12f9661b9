"""A run: what was recorded of a flight, by us or by anybody else."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from model.arrays import Array
from model.gains import Gains
from model.platform import Platform
from model.samples import Samples
from model.telemetry import Event


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    samples: Samples  # in order of time, which need not start at zero or be evenly spaced
    events: tuple[Event, ...] = ()  # in order of time
    platform: Platform | None = None  # what the station modelled then
    channels: Mapping[str, Array] = field(default_factory=dict)  # [sample]: a log's other columns
    warnings: tuple[str, ...] = ()  # what was lost or skipped in reading it, and where
    source: str = ""  # the link's URL, or the file that it was imported from
    started: str = ""  # ISO 8601, if it is known

    def gains_at(self, time_s: float) -> Gains | None:
        """The set in force then. The first that is known stands for the time before it too."""
        changes = [event for event in self.events if event.gains is not None]
        earlier = [event for event in changes if event.time_s <= time_s]
        return (earlier[-1] if earlier else changes[0]).gains if changes else None
