"""A ring buffer of a link's newest samples."""

import threading
from collections.abc import Collection

import numpy as np

from model.base.arrays import Array
from model.base.samples import COLUMNS, TIME, Samples

CAPACITY = 1 << 17  # 21 minutes at 100 Hz, 131 s at 1 kHz
_FIRST_ROOM = 1024  # samples
_MOST_NAMES = 200  # signals, and as many channels; this leaves room for a second sender's


class SampleRing:
    """Keeps the newest `capacity` samples, overwriting the oldest. Any thread may use it.

    They are stored as [column, sample], so that each column of a copy is contiguous. The stores
    begin small, and double until they hold `capacity`.
    """

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._most, self._capacity = capacity, min(capacity, _FIRST_ROOM)
        self._table = np.empty((len(COLUMNS), self._capacity))
        self._signals: dict[str, Array] = {}
        self._channels: dict[str, Array] = {}
        self._written = 0
        self._lock = threading.Lock()

    def append(self, samples: Samples) -> None:
        """Add samples that are newer than all those in the buffer."""
        samples = samples[-self._most :]
        with self._lock:
            self._grow(self._written + len(samples))
            self._make_room(self._signals, samples.signals, 3)
            self._make_room(self._channels, samples.channels, 1)
            places = np.arange(self._written, self._written + len(samples)) % self._capacity
            self._table[:, places] = samples.table.T
            for name, store in self._signals.items():
                store[:, places] = samples.signal(name).T
            for name, store in self._channels.items():
                store[0, places] = samples.channel(name)
            self._written += len(samples)

    def _grow(self, count: int) -> None:
        """Widen the stores for `count` samples. Only those of full size wrap around."""
        if count <= self._capacity or self._capacity == self._most:
            return
        self._capacity = min(max(count, 2 * self._capacity), self._most)

        def widened(store: Array) -> Array:
            wider = np.empty((len(store), self._capacity))
            wider[:, : self._written] = store[:, : self._written]
            return wider

        self._table = widened(self._table)
        for stores in (self._signals, self._channels):
            for name, store in stores.items():
                stores[name] = widened(store)

    def _make_room(self, stores: dict[str, Array], names: Collection[str], width: int) -> None:
        """Add a store for each new name. At the limit, one that is no longer sent gives way."""
        for name in names:
            if name not in stores:
                if len(stores) >= _MOST_NAMES:
                    stores.pop(next((old for old in stores if old not in names), name), None)
                stores[name] = np.full((width, self._capacity), np.nan)

    def latest(self, seconds: float) -> Samples:
        """Return a copy of the samples within so many seconds of the newest."""
        with self._lock:
            if not self._written:
                return Samples.blank()
            return self._copy(self._table[TIME, (self._written - 1) % self._capacity] - seconds)

    def since(self, time_s: float) -> Samples:
        """Return a copy of the samples at or after this time [s]."""
        with self._lock:
            return self._copy(time_s)

    def _copy(self, time_s: float) -> Samples:
        head = self._written % self._capacity
        older = (head, self._capacity if self._written >= self._capacity else head)
        parts = [
            slice(first + int(np.searchsorted(self._table[TIME, first:last], time_s)), last)
            for first, last in (older, (0, head))
        ]

        def copied(store: Array) -> Array:
            out = np.empty((len(store), sum(part.stop - part.start for part in parts)))
            return np.concatenate([store[:, part] for part in parts], axis=1, out=out).T

        signals = {name: copied(store) for name, store in self._signals.items()}
        channels = {name: copied(store)[:, 0] for name, store in self._channels.items()}
        return Samples(copied(self._table), signals, channels)
