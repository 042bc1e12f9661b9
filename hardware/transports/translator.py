"""How a link talks to a platform that keeps its own firmware: through a translator."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable

from model.laws.law import Law


class Abilities(NamedTuple):
    """What a platform can be asked to do. The defaults are those of Slewdeck's own protocol."""

    stops: bool = True
    confirms_stop: bool = True
    arms: bool = True  # if not, it flies whenever it is on, and its translator shows it armed
    aims: bool = True
    takes_gains: bool = True
    reads_back: bool = True  # if not, an upload is sent blind and called unverified
    sets_rate: bool = True
    aims_rates: bool = True
    only_law: Law | None = None  # if its firmware cannot be switched to another
    speaks_mavlink: bool = True
    any_vehicle: bool = False  # it is a test table, whatever kind of vehicle its heartbeat names


class Translator(Protocol):
    """Converts between a table's own bytes and Slewdeck's protocol, with no I/O or clock.

    Each method is called at least every 10 ms, with b"" if idle. `now` is in seconds.
    """

    @property
    def faults(self) -> int:
        """How many lines or values could not be read."""

    def inbound(self, data: bytes, now: float) -> bytes:
        """Return the frames of Slewdeck's protocol that stand for the table's next bytes."""

    def outbound(self, frames: bytes, now: float) -> bytes:
        """Return the bytes to send to the table for the station's whole frames."""


@runtime_checkable
class LineTranslator(Translator, Protocol):
    """A translator of lines, which may hold more than fits into our protocol's messages."""

    wraps: bool  # the link sets it; if False, angles keep their whole turns
    channel_names: Mapping[str, str]  # by the short names under which they travel


class TranslatorFactory(Protocol):
    """What a link needs of a profile: the table's abilities, and a translator for it."""

    @property
    def abilities(self) -> Abilities:
        """What the table can be asked to do."""

    def translator(self) -> Translator:
        """Return a new translator, for one link."""
