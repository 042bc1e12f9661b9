"""The JSON messages of a run's numbers, decoded into arrays. msgspec does the parsing."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain, count
from operator import attrgetter, iadd
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from model.base.arrays import Array
from model.base.samples import COLUMNS, TIME

LATEST_TIME_S = 1e16  # even a clock in microseconds since 1970 that was taken for seconds is less
LARGEST_VALUE = 1e39  # just beyond what the wire can carry
LONGEST_MESSAGE_BYTES = 2_000_000

Places = NDArray[np.integer[Any]]

_Sample = msgspec.defstruct(
    "_Sample", [(name, float | None, math.nan) for name in COLUMNS], gc=False
)


class _Signal(msgspec.Struct, gc=False):
    time_s: float
    name: str
    values: tuple[float | None, float | None, float | None]


class _Channels(msgspec.Struct, gc=False):
    time_s: float
    values: dict[str, float | None]


_DECODERS = {kind: msgspec.json.Decoder(list[kind]) for kind in (_Sample, _Signal, _Channels)}  # type: ignore[valid-type]


def _decoded(payloads: Sequence[bytes], kind: Any) -> list[Any]:
    """Return the messages that are of this kind, leaving out those that cannot be read."""
    if max(map(len, payloads), default=0) > LONGEST_MESSAGE_BYTES:
        payloads = [each for each in payloads if len(each) <= LONGEST_MESSAGE_BYTES]
    try:
        return _DECODERS[kind].decode(b"[%b]" % b",".join(payloads))
    except (ValueError, msgspec.DecodeError, RecursionError):
        messages = []
    for payload in payloads:
        try:  # this parser also takes NaN and Infinity, which other programs write
            messages.append(msgspec.convert(from_json(payload), kind, strict=False))
        except (ValueError, msgspec.DecodeError):
            continue
    return messages


def _numbers(rows: Iterable[Iterable[float | None]]) -> Array:
    """Return the rows' values end to end, with NaN for null and for what is beyond any sensor."""
    flat: list[float | None] = reduce(iadd, rows, [])
    try:
        numbers = np.frombuffer(struct.Struct(f"{len(flat)}d").pack(*flat))  # twice numpy's speed
    except struct.error:  # there is a null
        numbers = np.array(flat, float)
    return np.where(np.abs(numbers) > LARGEST_VALUE, np.nan, numbers)


def sample_table(payloads: Sequence[bytes]) -> Array:
    """Return messages as [sample, column], leaving out any that is unreadable or has no time."""
    rows = map(msgspec.structs.astuple, _decoded(payloads, _Sample))
    table = _numbers(rows).reshape(-1, len(COLUMNS))
    size = np.abs(table[:, TIME])
    table[size < 1 / LARGEST_VALUE, TIME] = 0.0  # dividing by so short an interval would overflow
    return table[size <= LATEST_TIME_S]


class _Batch(NamedTuple):
    times: Array  # [message]
    counts: Places  # [message]: how many of the values are its own
    names: Places  # [value]: the number of its name
    values: Array  # [value, width]


class NamedValues:
    """The channels or the signals of a run, kept as they come until the samples' times are known.

    Its memory is in proportion to the values that were sent, however many names there are.
    """

    def __init__(self, width: int) -> None:
        self.width = width  # numbers in one value
        self.names: dict[str, int] = defaultdict(count().__next__)
        self._batches: list[_Batch] = []

    def add_channels(self, payloads: Sequence[bytes]) -> int:
        """Keep messages of /channels, and return how many of them could be read."""
        messages = _decoded(payloads, _Channels)
        values = list(map(attrgetter("values"), messages))
        counts = np.fromiter(map(len, values), np.int32)
        return self._add(messages, counts, chain.from_iterable(values), map(dict.values, values))

    def add_signals(self, payloads: Sequence[bytes]) -> int:
        """Keep messages of /signals, and return how many of them could be read."""
        messages = _decoded(payloads, _Signal)
        names, values = (map(attrgetter(field), messages) for field in ("name", "values"))
        return self._add(messages, np.ones(len(messages), np.int32), names, values)

    def _add(
        self, messages: list[Any], counts: Places, names: Iterable[str], values: Iterable[Any]
    ) -> int:
        times = _numbers([map(attrgetter("time_s"), messages)])
        numbers = np.fromiter(map(self.names.__getitem__, names), np.int32)
        self._batches.append(_Batch(times, counts, numbers, _numbers(values)))
        return len(messages)

    def beside(self, time: Array, most: int) -> dict[str, Array]:
        """Return the first `most` names' values as [sample, width], NaN where none was sent."""
        names = list(self.names)[:most]
        if not names:
            return {}
        times, counts, numbers, values = map(np.concatenate, zip(*self._batches, strict=True))
        self._batches.clear()
        # A channel message holds every name, whereas each signal has messages of its own.
        series = numbers if self.width > 1 else np.zeros(len(times), np.int32)
        rows = np.repeat(_rows(time, times, series), counts)
        # One more row and one more name take whatever has no place.
        table = np.full((len(names) + 1, len(time) + 1, self.width), np.nan)
        table[numbers.clip(max=len(names)), rows] = values.reshape(-1, self.width)
        return dict(zip(names, table[:-1, :-1], strict=True))


def _rows(time: Array, times: Array, series: Places) -> Places:
    """Return the sample that has each of these `times`, or -1 where there is none.

    Where several samples have one time, the messages of each series go to them in turn.
    """
    if np.array_equal(time, times):
        return np.arange(len(time))
    order = np.lexsort((times, series))
    times, places = times[order], np.arange(len(times))
    fresh = np.append(True, (np.diff(times) != 0) | (np.diff(series[order]) != 0))
    repeats = places - np.maximum.accumulate(places * fresh)
    first = np.searchsorted(time, times - 1e-9)
    last = np.searchsorted(time, times + 1e-6, "right") - 1
    places[order] = np.where(first <= last, np.minimum(first + repeats, last), -1)
    return places
