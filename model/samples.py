"""A stretch of telemetry in the operator's units, whether simulated, live or recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from model.arrays import Array
from model.units import AXES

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


@dataclass(frozen=True, eq=False)
class Samples:
    """What is not known is NaN, never zero."""

    table: Array  # [sample, column]
    signals: Mapping[str, Array] = field(default_factory=dict)  # [sample, axis], by wire name

    @classmethod
    def blank(cls, count: int = 0) -> "Samples":
        return cls(np.full((count, len(COLUMNS)), np.nan))

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        if not parts:
            return cls.blank()
        names = dict.fromkeys(name for part in parts for name in part.signals)
        signals = {name: np.concatenate([part.signal(name) for part in parts]) for name in names}
        return cls(np.concatenate([part.table for part in parts]), signals)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: slice) -> "Samples":
        return Samples(self.table[rows], {name: each[rows] for name, each in self.signals.items()})

    def between(self, start_s: float, end_s: float) -> "Samples":
        first = int(np.searchsorted(self.time_s, start_s))
        return self[first : int(np.searchsorted(self.time_s, end_s, side="right"))]

    def signal(self, name: str) -> Array:
        return self.signals[name] if name in self.signals else np.full((len(self), 3), np.nan)

    @property
    def time_s(self) -> Array:
        return self.table[:, TIME]

    @property
    def angles_deg(self) -> Array:
        return self.table[:, ANGLES]

    @property
    def rates_deg_s(self) -> Array:
        return self.table[:, RATES]

    @property
    def targets_deg(self) -> Array:
        return self.table[:, TARGETS]

    @property
    def wheels_rpm(self) -> Array:
        return self.table[:, WHEELS]

    @property
    def torques_nm(self) -> Array:
        return self.table[:, TORQUES]

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0]) if len(self) else 0.0
