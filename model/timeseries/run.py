"""The `Run` class, which holds a recording from Slewdeck or from any other log."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from model.base.arrays import Array
from model.base.samples import STANDARD_CHANNELS, Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event


class _Inherited(dict[str, Array]):
    """A marker for the channels that `dataclasses.replace` passes on to a copy of a run."""


@dataclass(frozen=True, eq=False)
class Run:
    """Samples, with the events and the platform that go with them.

    The channels live in `samples.channels`, and `channels` is that same mapping. Channels that are
    given to the constructor replace those of the samples that have no fixed meaning.
    """

    name: str
    """The name by which the run is shown in the window and in messages."""
    samples: Samples
    """The readings in order of time, which need not start at zero or be evenly spaced."""
    events: tuple[Event, ...] = ()
    """What happened during the run, such as arming or new gains, in order of time."""
    platform: Platform | None = None
    """The platform that the station had loaded while it recorded, if that is known."""
    channels: Mapping[str, Array] = field(default_factory=_Inherited)
    """The further readings as [sample], by name."""
    warnings: tuple[str, ...] = ()
    """Sentences that say what was lost or skipped in reading the log, and where."""
    source: str = ""
    """The link's URL, or the file that the run was imported from."""
    started: str = ""
    """The date and time of the start in ISO 8601, or "" if it is not known."""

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
        """Return the gains in force at `time_s`, or None if the run records no gains.

        The first gains that are recorded also count for the time before them.
        """
        changes = [event for event in self.events if event.gains is not None]
        earlier = [event for event in changes if event.time_s <= time_s]
        return (earlier[-1] if earlier else changes[0]).gains if changes else None
