"""A run: what was recorded of a flight, by us or by anybody else."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from model.base.arrays import Array
from model.base.samples import STANDARD_CHANNELS, Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event


class _Inherited(dict[str, Array]):
    """Marks a run's own channels, which `dataclasses.replace` hands on to a copy of the run."""


@dataclass(frozen=True, eq=False)
class Run:
    """Samples, with the events and the platform that go with them.

    The channels live in `samples.channels`, and `channels` is that same mapping. Channels that are
    given to the constructor replace those of the samples that have no fixed meaning.
    """

    name: str
    samples: Samples  # in order of time, which need not start at zero or be evenly spaced
    events: tuple[Event, ...] = ()  # in order of time
    platform: Platform | None = None  # what the station modelled then
    channels: Mapping[str, Array] = field(default_factory=_Inherited)  # [sample], by name
    warnings: tuple[str, ...] = ()  # what was lost or skipped in reading it, and where
    source: str = ""  # the link's URL, or the file that it was imported from
    started: str = ""  # ISO 8601, if it is known

    def __post_init__(self) -> None:
        own, given = self.samples.channels, self.channels
        if isinstance(given, _Inherited):  # the samples may be newer than these, so theirs win
            channels = _Inherited(own)
            for name, values in given.items():
                if name not in STANDARD_CHANNELS and len(values) == len(self.samples):
                    channels.setdefault(name, values)
        else:
            channels = _Inherited({name: own[name] for name in own if name in STANDARD_CHANNELS})
            channels.update(given)
        object.__setattr__(self, "samples", replace(self.samples, channels=channels))
        object.__setattr__(self, "channels", channels)

    def gains_at(self, time_s: float) -> Gains | None:
        """The set in force then. The first that is known stands for the time before it too."""
        changes = [event for event in self.events if event.gains is not None]
        earlier = [event for event in changes if event.time_s <= time_s]
        return (earlier[-1] if earlier else changes[0]).gains if changes else None
