"""How a link talks to a platform that keeps its own firmware: through a translator."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable

from model.laws.law import Law


class Abilities(NamedTuple):
    """What the platform can be asked. Our own protocol has all of it."""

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
    """It has no I/O and no clock. Each method is called at least every 10 ms, with b"" if idle."""

    @property
    def faults(self) -> int:
        """Lines or values that could not be read."""

    def inbound(self, data: bytes, now: float) -> bytes:
        """From what the platform sent, to frames of our protocol."""

    def outbound(self, frames: bytes, now: float) -> bytes:
        """From the station's whole frames, to what the platform is to be sent."""


@runtime_checkable
class LineTranslator(Translator, Protocol):
    """A translator of lines, which may hold more than fits into our protocol's messages."""

    wraps: bool  # the link sets it; if False, angles keep their whole turns
    channel_names: Mapping[str, str]  # by the short names under which they travel


class TranslatorFactory(Protocol):
    @property
    def abilities(self) -> Abilities: ...

    def translator(self) -> Translator:
        """A fresh one, for one link."""
