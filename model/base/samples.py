"""Samples of telemetry in degrees, rpm and N·m, whether simulated, live or recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from model.base.arrays import Array
from model.base.units import AXES

COLUMNS = (
    "time_s",
    *(f"{axis}_deg" for axis in AXES),
    *(f"{axis}_deg_s" for axis in "pqr"),
    *(f"target_{axis}_deg" for axis in AXES),
    *(f"wheel_{axis}_rpm" for axis in "xyz"),
    *(f"torque_{axis}_nm" for axis in "xyz"),
)
TIME = 0
ANGLES, RATES, TARGETS, WHEELS, TORQUES = (slice(first, first + 3) for first in range(1, 16, 3))

# The channels that have a fixed meaning. Any other channel is whatever its sender says it is.
MOST_WHEELS = 8
COMMAND_CHANNELS = tuple(f"command_{axis}" for axis in AXES)  # in the firmware's output unit
TARGET_RATE_CHANNELS = tuple(f"target_{axis}_deg_s" for axis in "pqr")
WHEEL_CHANNELS = tuple(f"wheel_{number}_rpm" for number in range(1, MOST_WHEELS + 1))
TORQUE_CHANNELS = tuple(f"torque_{number}_nm" for number in range(1, MOST_WHEELS + 1))
STANDARD_CHANNELS = (*COMMAND_CHANNELS, *TARGET_RATE_CHANNELS, *WHEEL_CHANNELS, *TORQUE_CHANNELS)


@dataclass(frozen=True, eq=False)
class Samples:
    """Readings over time, each under its name. A value that is not known is NaN, never zero.

    Properties such as `time_s` and `angles_deg` give the usual readings as numpy arrays, and
    `column` finds any column or channel by its name. A slice, as in `samples[:100]`, selects
    samples.
    """

    table: Array
    """The `COLUMNS` that nearly every source has, as an array [sample, column]."""
    signals: Mapping[str, Array] = field(default_factory=dict)
    """The further signals of a plant or a law, as [sample, axis], by wire name."""
    channels: Mapping[str, Array] = field(default_factory=dict)
    """All other readings that a table sends or a log has, as [sample], by name."""

    @classmethod
    def blank(cls, count: int = 0) -> "Samples":
        """Return `count` samples in which every value is NaN."""
        return cls(np.full((count, len(COLUMNS)), np.nan))

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        """Return the parts one after another, with NaN where one lacks a signal or a channel."""
        if not parts:
            return cls.blank()
        names = dict.fromkeys(name for part in parts for name in part.signals)
        signals = {name: np.concatenate([part.signal(name) for part in parts]) for name in names}
        names = dict.fromkeys(name for part in parts for name in part.channels)
        channels = {name: np.concatenate([part.channel(name) for part in parts]) for name in names}
        return cls(np.concatenate([part.table for part in parts]), signals, channels)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: slice) -> "Samples":
        signals = {name: values[rows] for name, values in self.signals.items()}
        channels = {name: values[rows] for name, values in self.channels.items()}
        return Samples(self.table[rows], signals, channels)

    def between(self, start_s: float, end_s: float) -> "Samples":
        """Return the samples from `start_s` to `end_s`, both included."""
        first = int(np.searchsorted(self.time_s, start_s))
        return self[first : int(np.searchsorted(self.time_s, end_s, side="right"))]

    def signal(self, name: str) -> Array:
        """Return the signal of that wire name as [sample, 3], or NaN throughout if it is absent."""
        return self.signals[name] if name in self.signals else np.full((len(self), 3), np.nan)

    def channel(self, name: str) -> Array:
        """Return the channel of that name, or NaN throughout if there is none."""
        return self.channels[name] if name in self.channels else np.full(len(self), np.nan)

    def column(self, name: str) -> Array:
        """Return the column or channel of that name, or NaN throughout if there is none."""
        return self.table[:, COLUMNS.index(name)] if name in COLUMNS else self.channel(name)

    def columns(self, names: Sequence[str]) -> Array:
        """Return several columns or channels side by side, as [sample, name]."""
        return np.array([self.column(name) for name in names]).reshape(len(names), len(self)).T

    def with_columns(self, values: Mapping[str, Array]) -> "Samples":
        """Return a copy in which these columns or channels are added or replaced."""
        table, channels = self.table.copy(), dict(self.channels)
        for name, column in values.items():
            if name in COLUMNS:
                table[:, COLUMNS.index(name)] = column
            else:
                channels[name] = column
        return Samples(table, self.signals, channels)

    @property
    def time_s(self) -> Array:
        """The time of each sample [s]."""
        return self.table[:, TIME]

    @property
    def angles_deg(self) -> Array:
        """The roll, pitch and yaw [deg], as [sample, 3]."""
        return self.table[:, ANGLES]

    @property
    def rates_deg_s(self) -> Array:
        """The body rates p, q and r [deg/s], as [sample, 3]."""
        return self.table[:, RATES]

    @property
    def targets_deg(self) -> Array:
        """The targets of roll, pitch and yaw [deg], as [sample, 3]."""
        return self.table[:, TARGETS]

    @property
    def wheels_rpm(self) -> Array:
        """The speeds of the x, y and z wheels [rpm], as [sample, 3].

        `Platform.wheel_speeds_in` also finds wheels that are numbered.
        """
        return self.table[:, WHEELS]

    @property
    def torques_nm(self) -> Array:
        """The torques of the x, y and z wheels on the body [N·m], as [sample, 3]."""
        return self.table[:, TORQUES]

    @property
    def commands(self) -> Array:
        """The control law's outputs in the firmware's own unit, as [sample, axis]."""
        return self.columns(COMMAND_CHANNELS)

    @property
    def target_rates_deg_s(self) -> Array:
        """The targets of the body rates [deg/s], as [sample, axis]."""
        return self.columns(TARGET_RATE_CHANNELS)

    @property
    def other_channels(self) -> dict[str, Array]:
        """The channels that have no fixed meaning, such as a battery's voltage, by name."""
        return {name: each for name, each in self.channels.items() if name not in STANDARD_CHANNELS}

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the last [s], or 0 if there are none."""
        return float(self.time_s[-1] - self.time_s[0]) if len(self) else 0.0
