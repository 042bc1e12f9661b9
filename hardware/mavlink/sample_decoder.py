"""From a platform's streamed messages to samples, on a clock that never runs backwards."""

import math
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from hardware.mavlink import protocol
from hardware.mavlink.framing import Frame
from hardware.mavlink.protocol import BOOT_CLOCK_MS, Angles, mavlink
from model.base.arrays import Array
from model.base.samples import ANGLES, COLUMNS, RATES, TARGETS, Samples
from model.timeseries.mavlink_columns import STANDARD_VECTORS, VALUE_LIFE_S, VECTOR_LIFE_S, assemble

MOST_SIGNALS = 32  # vectors besides the standard ones
MOST_CHANNELS = 100  # named values
UNKNOWN = (math.nan, math.nan, math.nan)
_LONGEST_OVERTAKING_US = 1_000_000  # a clock that is further back than this has restarted
_RETRACED = 10  # samples; a clock that goes over the times of so many has restarted
_MOST_REMEMBERED = 1000  # samples
_LONGEST_WRAP_US = 600_000_000  # a wrap that would skip more than this is a restart too
_MOST_WARNINGS = 5  # about names that are dropped


def _nearest(reading: int, near: int, period: int) -> int:
    """Return the count closest to `near` that a counter with this period shows as `reading`."""
    return near + (reading - near + period // 2) % period - period // 2


def _name(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("ascii", "replace")


class _Held:
    """The newest numbers under each name, which hold for a while if they are not sent again."""

    def __init__(self, width: int, life_s: float, most: int, exempt: tuple[str, ...] = ()) -> None:
        self._unknown, self._life_s = (math.nan,) * width, life_s
        self._most, self._exempt, self._counted = most, exempt, 0
        self._newest: dict[str, tuple[float, ...]] = {}
        self._fresh: set[str] = set()
        self._heard_s: dict[str, float] = {}
        self._rows: list[list[float]] = []

    def note(self, name: str, numbers: tuple[float, ...]) -> bool:
        """Keep these numbers for the next sample. Return False if there is no room for the name."""
        if name not in self._newest and name not in self._exempt:
            if self._counted == self._most:
                return False
            self._counted += 1
        self._newest[name] = numbers
        self._fresh.add(name)
        return True

    def close(self, time_s: float) -> None:
        """Give the sample of this time the numbers that are in force."""
        row: list[float] = []
        for name, numbers in self._newest.items():
            if name in self._fresh:
                self._heard_s[name] = time_s
            row += numbers if time_s - self._heard_s[name] <= self._life_s else self._unknown
        self._fresh.clear()
        self._rows.append(row)

    def take(self) -> dict[str, Array]:
        """Return each name's numbers as [sample, width], for the samples since the last call."""
        rows, self._rows = self._rows, []
        width, total = len(self._unknown), len(rows[-1])
        table = np.array([row + [math.nan] * (total - len(row)) for row in rows])
        starts = range(0, total, width)
        return {
            name: table[:, at : at + width] for name, at in zip(self._newest, starts, strict=False)
        }


class _LateSamples:
    """Tells samples that were delayed or repeated from those of a clock that has just restarted.

    A delayed sample falls between two that came in time, and a repeated one has the same bytes.
    Only a restarted clock runs steadily forward through the times of samples that were taken.
    """

    def __init__(self) -> None:
        self._taken: deque[tuple[int, bytes]] = deque(maxlen=_MOST_REMEMBERED)
        self._late_us: list[int] = []  # the latest run of late samples that came in order

    def note_taken(self, time_us: int, frame: bytes) -> None:
        """Remember a sample that came in time. One that begins a new clock replaces the others."""
        if self._taken and time_us < self._taken[-1][0]:
            self._taken.clear()
        self._taken.append((time_us, frame))
        self._late_us.clear()

    def shows_restart(self, time_us: int, frame: bytes) -> bool:
        """Note a sample that is older than the newest, and return whether it shows a restart."""
        if (time_us, frame) in self._taken:
            return False
        if self._late_us and time_us <= self._late_us[-1]:
            self._late_us.clear()
        self._late_us.append(time_us)
        retraced = sum(self._late_us[0] <= taken_us <= time_us for taken_us, _ in self._taken)
        return min(retraced, len(self._late_us)) >= _RETRACED


class SampleDecoder:
    """Builds samples from a platform's streamed messages.

    Each attitude message completes a sample, with the targets and the named values that came before
    it. `handlers` has the function that takes each kind of frame, by message id.
    """

    def __init__(
        self, on_reboot: Callable[[], None], warn: Callable[[str], None] = lambda _: None
    ) -> None:
        self.time_s: float | None = None  # of the newest sample
        self.target_deg: Angles = UNKNOWN
        self.target_deg_s: Angles = UNKNOWN
        self.invalid = 0
        self._had_numbers = np.zeros(RATES.stop, bool)
        self._on_reboot, self._warn = on_reboot, warn
        self._boot_us = 0  # the platform's own clock at the newest sample, unwrapped
        self._earlier_us = 0  # spent before its last reboot
        self._vector_us, self._late = 0, _LateSamples()
        self._sends_euler = self._other_clock = False
        self._rows: list[list[float]] = []
        self._closed: list[Samples] = []  # before the names were last forgotten
        self.forget_names({})
        self.handlers: dict[int, Callable[[Frame], None]] = {
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._on_attitude,
            mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: self._on_quaternion,
            mavlink.MAVLINK_MSG_ID_DEBUG_VECT: self._on_vector,
            mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT: self._on_value,
            mavlink.MAVLINK_MSG_ID_NAMED_VALUE_INT: self._on_value,
        }

    def forget_names(self, aliases: Mapping[str, str]) -> None:
        """Start afresh for another sender. `aliases` gives channels' names by their wire names."""
        if self._rows:
            self._closed = [self.take()]
        self._aliases = aliases
        self._vectors = _Held(3, VECTOR_LIFE_S, MOST_SIGNALS, STANDARD_VECTORS)
        self._values = _Held(1, VALUE_LIFE_S, MOST_CHANNELS)
        self._dropped: set[str] = set()

    def time_of(self, reading_us: int, period_us: int) -> float:
        """Return the sample time [s] of a recent reading [µs] of a platform clock that wraps."""
        return (_nearest(reading_us, self._boot_us, period_us) + self._earlier_us) / 1e6

    def restart_clock(self) -> None:
        """Take the next sample to follow the last, whatever its own clock says."""
        self._other_clock = self.time_s is not None
        self._had_numbers[:] = False

    def take(self) -> Samples:
        """Return the samples that were closed since the last call."""
        parts, self._closed = self._closed, []
        if self._rows:
            parts.append(self._assembled())
        return parts[0] if len(parts) == 1 else Samples.joined(parts)

    def _assembled(self) -> Samples:
        rows, self._rows = np.array(self._rows), []
        vectors, values = self._vectors.take(), self._values.take()
        known = np.isfinite(rows[:, : RATES.stop])
        self._had_numbers |= known.any(axis=0)
        invalid = (self._had_numbers & ~known).any(axis=1)
        for numbers in (rows, *vectors.values(), *values.values()):
            if (infinite := np.isinf(numbers)).any():
                invalid |= infinite.any(axis=1)
                numbers[infinite] = np.nan
        self.invalid += int(invalid.sum())
        table = np.full((len(rows), len(COLUMNS)), np.nan)
        table[:, : TARGETS.stop] = rows[:, : TARGETS.stop]
        for columns in (ANGLES, RATES):
            table[:, columns] = np.degrees(table[:, columns])
        channels = {name: each[:, 0] for name, each in values.items()}
        return assemble(table, vectors, channels, rows[:, TARGETS.stop :])

    def _on_vector(self, frame: Frame) -> None:
        self._vector_us, x, y, z, padded = frame.fields()
        if not self._vectors.note(name := _name(padded), (x, y, z)):
            self._tell_dropped(name, f"{MOST_SIGNALS} vectors")

    def _on_value(self, frame: Frame) -> None:
        _, value, padded = frame.fields()
        name = _name(padded)
        value = protocol.as_float32(value) if isinstance(value, float) else float(value)
        if not self._values.note(self._aliases.get(name, name), (value,)):
            self._tell_dropped(name, f"{MOST_CHANNELS} named values")

    def _tell_dropped(self, name: str, limit: str) -> None:
        if name not in self._dropped and len(self._dropped) < _MOST_WARNINGS:
            self._dropped.add(name)
            last = "; no more will be named" if len(self._dropped) == _MOST_WARNINGS else ""
            self._warn(f"the platform sends more than {limit}, so {name!r} is dropped{last}")

    def _on_attitude(self, frame: Frame) -> None:
        self._sends_euler = True
        boot_ms, *motion = frame.fields()
        self._close(frame, boot_ms, motion)

    def _on_quaternion(self, frame: Frame) -> None:
        if not self._sends_euler:
            boot_ms, *values = frame.fields()
            angles = protocol.angles_of(values[:4]) or UNKNOWN
            self._close(frame, boot_ms, [*map(math.radians, angles), *values[4:7]])

    def _close(self, frame: Frame, boot_ms: int, motion: list[float]) -> None:
        if (time_s := self._tick(frame, boot_ms)) is None:
            return
        self._rows.append([time_s, *motion, *self.target_deg, *self.target_deg_s])
        self._vectors.close(time_s)
        self._values.close(time_s)

    def _tick(self, frame: Frame, boot_ms: int) -> float | None:
        """Return the time [s] of a sample, or None if a newer one has overtaken it."""
        # ATTITUDE counts milliseconds. A vector of the same instant has the rest.
        vector_ms, rest_us = divmod(self._vector_us, 1000)
        now_us = boot_ms * 1000 + (rest_us if vector_ms % BOOT_CLOCK_MS == boot_ms else 0)
        if self._other_clock:
            self._earlier_us += self._boot_us - now_us + 1000
            self._other_clock = False
        elif self.time_s is not None:
            unwrapped_us = _nearest(now_us, self._boot_us, BOOT_CLOCK_MS * 1000)
            wrapped = now_us < self._boot_us % (BOOT_CLOCK_MS * 1000)
            late = 0 < self._boot_us - unwrapped_us <= _LONGEST_OVERTAKING_US
            if 0 <= unwrapped_us - self._boot_us < (_LONGEST_WRAP_US if wrapped else math.inf):
                now_us = unwrapped_us
            elif late and not self._late.shows_restart(unwrapped_us, frame.whole):
                return None
            else:
                self._earlier_us += self._boot_us
                self.target_deg = self.target_deg_s = UNKNOWN
                self._on_reboot()
        self._boot_us = now_us
        self._late.note_taken(now_us, frame.whole)
        self.time_s = (now_us + self._earlier_us) / 1e6
        return self.time_s
