"""Picking out the table among the callers of a listening port, and talking only to it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from hardware.mavlink.framing import Framer
from hardware.mavlink.identity import Identity
from hardware.mavlink.protocol import mavlink
from hardware.mavlink.signing import Key
from hardware.session import commands
from hardware.transports.translator import TranslatorFactory
from hardware.transports.transport import Address, ListeningTransport

_GONE_S = 3.0
_MOST_CALLERS = 16


class Recogniser:
    """Reads one caller's bytes on their own, to find out whether it is a table."""

    def __init__(self, dialect: TranslatorFactory | None = None, passphrase: str = "") -> None:
        self._translator = dialect.translator() if dialect else None
        self._framer = Framer(Key(passphrase) if passphrase else None)
        self._identity = Identity(any_vehicle=bool(dialect and dialect.abilities.any_vehicle))
        self.armed = False

    def feed(self, data: bytes, now: float) -> bool:
        """Take the caller's next bytes, and return whether it has shown itself to be a table."""
        frames = self._translator.inbound(data, now) if self._translator else data
        for frame in filter(self._identity.accepts, self._framer.feed(frames)):
            if frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self.armed = commands.is_armed(frame.message())
        return self._identity.platform is not None


@dataclass
class _Caller:
    recogniser: Recogniser
    heard_at: float


class OneTable:
    """A transport that hears and answers only the table among a listening port's callers.

    Until one of them shows itself to be a table, all are heard and answered. A table that has
    fallen silent is replaced by the next that calls, unless `held` is set because it may be armed.
    """

    def __init__(
        self, port: ListeningTransport, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.url, self._port, self._clock = port.url, port, clock
        self.held = False  # the table may be armed, so no other caller may replace it
        self.notice = ""  # for the operator, about a table that is being ignored
        self._recogniser: Callable[[], Recogniser] = Recogniser
        self._table: Address | None = None
        self._heard_at, self._hanging_up = 0.0, False
        self._others: dict[Address, _Caller] = {}
        self._earlier: Address | None = None  # the table's connection before it called again

    def recognise_by(self, recogniser: Callable[[], Recogniser]) -> None:
        """Judge callers afresh, each with a recogniser that this function makes."""
        self._recogniser = recogniser
        for caller in list(self._others.values()):
            caller.recogniser = recogniser()

    def read(self, timeout_s: float) -> bytes:
        """Return what the table has sent, as soon as any caller has sent something."""
        if self._hanging_up and self._table:
            self._port.hang_up(self._table)
        self._hanging_up = False
        return b"".join(self._take(*each) for each in self._port.read_each(timeout_s))

    def write(self, data: bytes) -> None:
        """Send to the table, or to every caller while none is known to be one."""
        known = filter(None, (self._table, self._earlier))
        for address in known if self._table else list(self._others):
            self._port.write_to(address, data)

    def discard(self) -> None:
        """Drop what is still waiting to go to a table that has fallen silent."""
        self._hanging_up = self._clock() - self._heard_at > _GONE_S / 2

    def close(self) -> None:
        """Close the port."""
        self._port.close()

    def _take(self, address: Address, data: bytes | None) -> bytes:
        now = self._clock()
        if address == self._table:
            self._heard_at = now - _GONE_S if data is None else now
            return data or b""
        if data is None:
            self._others.pop(address, None)
            return b""
        if address == self._earlier:  # it has not gone, so the later caller was another table
            self._table, self._earlier, self._heard_at = address, None, now
            return data
        caller = self._others.get(address) or self._admit(address, now)
        caller.heard_at = now
        if caller.recogniser.feed(data, now) and self._may_take_over(address, caller, now):
            del self._others[address]
            for stale in (self._earlier, None if self.held else self._table):
                if stale:
                    self._port.hang_up(stale)
            self._earlier = self._table if self.held else None
            self._table, self._heard_at, self.notice = address, now, ""
        return data if self._table in (None, address) else b""

    def _admit(self, address: Address, now: float) -> _Caller:
        if len(self._others) >= _MOST_CALLERS:
            quietest = min(self._others, key=lambda each: self._others[each].heard_at)
            del self._others[quietest]
            self._port.hang_up(quietest)
        return self._others.setdefault(address, _Caller(self._recogniser(), now))

    def _may_take_over(self, address: Address, caller: _Caller, now: float) -> bool:
        if self._table is None:
            return True
        gone = now - self._heard_at >= _GONE_S
        # A connection that is made again comes from a new port, and the table is still armed.
        redialled = self._port.connects and address[0] == self._table[0] and caller.recogniser.armed
        if gone and (redialled or not self.held):
            return True
        self.notice = (
            f"a second table calls from {address[0]} and is ignored"
            if not gone
            else f"a table calls from {address[0]} and is ignored, since the one that has fallen "
            "silent may be armed; if they are the same, connect again"
        )
        return False
