"""From a platform's streamed messages to samples, on a clock that never runs backwards."""

import math
from collections.abc import Callable

import numpy as np

from hardware import protocol
from hardware.framing import Frame
from hardware.protocol import BOOT_CLOCK_MS, WHEEL_SPEEDS, WHEEL_TORQUES, Angles, mavlink
from model.samples import ANGLES, COLUMNS, RATES, TARGETS, Samples

MOST_SIGNALS = 12
UNKNOWN = (math.nan, math.nan, math.nan)
_VECTOR_LIFE_S = 1.0  # a vector that is sent less often than the attitude holds for this long
_LONGEST_OVERTAKING_US = 1_000_000  # a clock that is further back than this has restarted
_LONGEST_WRAP_US = 600_000_000  # a wrap that would skip more than this is a restart too
_WHEELS = (WHEEL_SPEEDS, WHEEL_TORQUES)


def _nearest(reading: int, near: int, period: int) -> int:
    """The count closest to `near` that a counter with this period shows as `reading`."""
    return near + (reading - near + period // 2) % period - period // 2


class Assembler:
    """Each attitude closes a sample, with the target and the vectors that came before it."""

    def __init__(self, on_reboot: Callable[[], None]) -> None:
        self.time_s: float | None = None  # of the newest sample
        self.target_deg: Angles = UNKNOWN
        self.invalid = 0
        self._had_numbers = np.zeros(len(COLUMNS), bool)
        self._on_reboot = on_reboot
        self._boot_us = 0  # the platform's own clock at the newest sample, unwrapped
        self._earlier_us = 0  # spent before its last reboot
        self._vector_us = 0
        self._vectors: dict[str, Angles] = dict.fromkeys(_WHEELS, UNKNOWN)
        self._fresh: set[str] = set()
        self._heard_s: dict[str, float] = {}
        self._sends_euler = self._other_clock = False
        self._rows: list[list[float]] = []
        self.handlers: dict[int, Callable[[Frame], None]] = {
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._on_attitude,
            mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: self._on_quaternion,
            mavlink.MAVLINK_MSG_ID_DEBUG_VECT: self._on_vector,
        }

    def time_of(self, reading_us: int, period_us: int) -> float:
        """A recent reading of the platform's clock, on the samples' clock."""
        return (_nearest(reading_us, self._boot_us, period_us) + self._earlier_us) / 1e6

    def restart_clock(self) -> None:
        """Take the next sample to follow the last, whatever its own clock says."""
        self._other_clock = self.time_s is not None
        self._had_numbers[:] = False

    def take(self) -> Samples:
        """The samples closed since the last call."""
        if not self._rows:
            return Samples.blank()
        names = list(self._vectors)[len(_WHEELS) :]
        first = TARGETS.stop + 3 * len(_WHEELS)
        width = first + 3 * len(names)
        table = np.array([row + [math.nan] * (width - len(row)) for row in self._rows])
        self._rows = []
        finite = np.isfinite(table)
        self._had_numbers[: RATES.stop] |= finite[:, : RATES.stop].any(axis=0)
        missing = (self._had_numbers & ~finite[:, :first]).any(axis=1)
        self.invalid += int(np.sum(missing | np.isinf(table).any(axis=1)))
        table[~finite] = np.nan
        for columns in (ANGLES, RATES):
            table[:, columns] = np.degrees(table[:, columns])
        table[:, TARGETS][np.isnan(table[:, ANGLES])] = np.nan  # an axis that the platform lacks
        starts = range(first, width, 3)
        signals = {name: table[:, at : at + 3] for name, at in zip(names, starts, strict=True)}
        return Samples(table[:, :first], signals)

    def _on_vector(self, frame: Frame) -> None:
        self._vector_us, x, y, z, padded = frame.fields()
        name = padded.partition(b"\0")[0].decode("ascii", "replace")
        if name in self._vectors or len(self._vectors) < len(_WHEELS) + MOST_SIGNALS:
            self._vectors[name] = x, y, z
            self._fresh.add(name)

    def _on_attitude(self, frame: Frame) -> None:
        self._sends_euler = True
        boot_ms, *motion = frame.fields()
        self._close(boot_ms, motion)

    def _on_quaternion(self, frame: Frame) -> None:
        if not self._sends_euler:
            boot_ms, *values = frame.fields()
            angles = protocol.angles_of(values[:4]) or UNKNOWN
            self._close(boot_ms, [*map(math.radians, angles), *values[4:7]])

    def _close(self, boot_ms: int, motion: list[float]) -> None:
        if (time_s := self._tick(boot_ms)) is None:
            return
        row = [time_s, *motion, *self.target_deg]
        for name, vector in self._vectors.items():
            if name in self._fresh:
                self._heard_s[name] = time_s
            alive = time_s - self._heard_s.get(name, -math.inf) <= _VECTOR_LIFE_S
            row += vector if alive else UNKNOWN
        self._fresh.clear()
        self._rows.append(row)

    def _tick(self, boot_ms: int) -> float | None:
        """The time of a sample; None for one that a newer one has overtaken."""
        # ATTITUDE counts milliseconds. A vector of the same instant has the rest.
        vector_ms, rest_us = divmod(self._vector_us, 1000)
        now_us = boot_ms * 1000 + (rest_us if vector_ms % BOOT_CLOCK_MS == boot_ms else 0)
        if self._other_clock:
            self._earlier_us += self._boot_us - now_us + 1000
            self._other_clock = False
        elif self.time_s is not None:
            unwrapped_us = _nearest(now_us, self._boot_us, BOOT_CLOCK_MS * 1000)
            wrapped = now_us < self._boot_us % (BOOT_CLOCK_MS * 1000)
            if 0 <= unwrapped_us - self._boot_us < (_LONGEST_WRAP_US if wrapped else math.inf):
                now_us = unwrapped_us
            elif 0 < self._boot_us - unwrapped_us <= _LONGEST_OVERTAKING_US:
                return None
            else:
                self._earlier_us += self._boot_us
                self.target_deg = UNKNOWN
                self._on_reboot()
        self._boot_us = now_us
        self.time_s = (now_us + self._earlier_us) / 1e6
        return self.time_s
