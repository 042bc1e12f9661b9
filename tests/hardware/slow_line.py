"""A station and a table at the ends of a serial line, in the line's own byte time."""

from collections import deque

from hardware.session.outbox import Outbox
from hardware.session.session import Session

TICK_S = 0.01  # how often the link's thread wakes


class Uart:
    """One direction: ten bits a byte, behind a buffer with no limit."""

    def __init__(self, baud):
        self._byte_s, self._free_at, self._bytes = 10 / baud, 0.0, deque()

    def write(self, data, now):
        for byte in data:
            self._free_at = max(self._free_at, now) + self._byte_s
            self._bytes.append((self._free_at, byte))

    def read(self, now):
        arrived = bytearray()
        while self._bytes and self._bytes[0][0] <= now:
            arrived.append(self._bytes.popleft()[1])
        return bytes(arrived)


class SlowLine:
    """`table(data, now)` takes the bytes that have arrived, and returns those that it sends.

    Unless the rate is `known`, the line lies behind a network bridge.
    """

    def __init__(self, table, baud=9600, *, profile=None, known=True, passphrase=""):
        rate = baud / 10 if known else None
        self.readings, self.events, self.now, self.table = [], [], 0.0, table
        self.station = Session(
            self.readings.append, lambda: None, bytes_a_second=rate, passphrase=passphrase
        )
        self.translator = profile and profile.translator()
        if profile:
            self.station.meet_afresh(profile.abilities)
        self.outbox = Outbox(self.station, rate, *([self.translator.outbound] if profile else []))
        self.up, self.down = Uart(baud), Uart(baud)

    def tick(self):
        self.up.write(b"".join(self.outbox.due(self.now)), self.now)
        self.now += TICK_S
        self.down.write(self.table(self.up.read(self.now), self.now), self.now)
        data = self.down.read(self.now)
        self.station.receive(
            self.translator.inbound(data, self.now) if self.translator else data, self.now
        )
        self.events += self.station.collect(self.now)[1]

    def run(self, seconds, each_tick=lambda: None):
        for _ in range(round(seconds / TICK_S)):
            each_tick()
            self.tick()

    def time_until(self, condition, longest_s=60):
        began = self.now
        while not condition():
            assert self.now - began < longest_s, "the condition never came true"
            self.tick()
        return self.now - began
