"""From lines to samples, in our units and signs."""

import math
from collections.abc import Mapping

from hardware.profiles.clocks import ArrivalClock, CounterClock
from hardware.profiles.lines import Record
from hardware.profiles.sections import RATES, Column, Lines
from model.base.units import AXES

Sample = dict[str, float]  # by quantity, in the first of its units

_HOLD_S = 1.5  # for a value that is printed less often than the angles
_LARGEST = 1e30  # short of what float32 holds
_NEVER_HELD = ("time", "armed")


class Sampler:
    """Gathers a text table's lines into samples. One sample may take several lines.

    A sample ends when it has every column, or when an angle comes again. Where no angle is mapped,
    it ends when a rate comes again.
    """

    def __init__(self, lines: Lines, columns: Mapping[str, Column]) -> None:
        self.faults = 0
        self._lines, self._columns = lines, columns
        self._leading = RATES if columns.keys().isdisjoint(AXES) else AXES
        self._fresh: Sample = {}
        self._held: dict[str, tuple[float, float]] = {}  # a value, and when it came
        self._arrival = ArrivalClock()
        clock = columns.get("time")
        self._counter = CounterClock(1000 * clock.factor("time")) if clock else None

    @property
    def restarts(self) -> int:
        """How many times the table's own clock has restarted."""
        return self._counter.restarts if self._counter else 0

    def take(self, lines: list[str], now: float) -> list[tuple[int, Sample]]:
        """Return the samples that these lines complete, each after its time [µs]."""
        samples: list[Sample] = []
        for line in lines:
            records = self._lines.read(line)
            self.faults += records is None
            for record in records or ():
                samples += self._add(self._values(record), now)
        if self._counter is None:
            return list(zip(self._arrival.times_us(len(samples), now), samples, strict=True))
        times = [self._counter.time_us(each.get("time", math.nan), now) for each in samples]
        self.faults += times.count(None)
        return [(at, each) for at, each in zip(times, samples, strict=True) if at is not None]

    def _values(self, record: Record) -> Sample:
        values = {}
        for quantity, column in self._columns.items():
            if column.source in record:
                factor = 1 if quantity == "time" else column.factor(quantity)
                value = record[column.source] * factor
                values[quantity] = value if abs(value) < _LARGEST else math.nan
        if self._lines.style == "delimited" and len(values) < len(self._columns):
            self.faults += 1
            return {}
        # The link itself counts a missing angle or rate, and `take` a missing time.
        others = values.keys() - {*AXES, *RATES, "time"}
        self.faults += any(math.isnan(values[quantity]) for quantity in others)
        return values

    def _add(self, values: Sample, now: float) -> list[Sample]:
        ended = []
        if any(each in values and each in self._fresh for each in self._leading):
            ended.append(self._end(now))
        self._fresh |= values
        self._held |= {key: (value, now) for key, value in values.items() if key not in _NEVER_HELD}
        if len(self._fresh) == len(self._columns):
            ended.append(self._end(now))
        return ended

    def _end(self, now: float) -> Sample:
        held = {key: value for key, (value, at) in self._held.items() if now - at < _HOLD_S}
        sample, self._fresh = held | self._fresh, {}
        return sample
