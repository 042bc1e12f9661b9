"""Faults that the virtual platform can be given, and the poor line that some of them make."""

import heapq
import random
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple


class Fault(NamedTuple):
    """A fault that a parameter sets: its wire name, title, unit and highest value."""

    wire: str
    title: str
    unit: str
    highest: float


LOSS = Fault("SIM_LOSS", "Lost frames", "%", 90.0)  # below 100, so that it can be undone
CORRUPTION = Fault("SIM_CORRUPT", "Corrupt frames", "%", 90.0)
DELAY = Fault("SIM_DELAY", "Delay", "ms", 500.0)
JITTER = Fault("SIM_JITTER", "Jitter", "ms", 500.0)
WHEELS = Fault("SIM_WHEELS", "Failed wheels", "", 255.0)  # 1 for wheel 1 or x, 2 for the next, 4…
LINE_FAULTS = (LOSS, CORRUPTION, DELAY, JITTER)
FAULTS = {fault.wire: fault for fault in (*LINE_FAULTS, WHEELS)}


class PoorLine:
    """One direction of a line that loses, corrupts and delays frames.

    Jitter is a further random delay, by which frames overtake each other.
    """

    def __init__(self, faults: Mapping[str, float], seed: int) -> None:
        self._faults, self._random = faults, random.Random(seed)
        self._under_way: list[tuple[float, int, bytes]] = []
        self._order = count()

    def carry(self, frames: Iterable[bytes], now: float) -> list[bytes]:
        """Send these frames, and return all that have arrived by `now` [s]."""
        loss, corruption, delay, jitter = (self._faults[fault.wire] for fault in LINE_FAULTS)
        if not (loss or corruption or delay or jitter or self._under_way):
            return list(frames)
        draw = self._random.random
        for frame in frames:
            if 100 * draw() >= loss:
                arriving = self._spoilt(frame) if 100 * draw() < corruption else frame
                due = now + (delay + jitter * draw()) / 1000
                heapq.heappush(self._under_way, (due, next(self._order), arriving))
        arrived = []
        while self._under_way and self._under_way[0][0] <= now:
            arrived.append(heapq.heappop(self._under_way)[2])
        return arrived

    def _spoilt(self, frame: bytes) -> bytes:
        spoilt = bytearray(frame)
        spoilt[self._random.randrange(len(frame))] ^= self._random.randrange(1, 256)
        return bytes(spoilt)
