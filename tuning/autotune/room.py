"""The room that a table has before it meets a tilt stop, a guard or a wheel's top speed."""

import math
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import AXES
from model.config.platform import Platform

_USUAL_TILT_DEG = 45.0  # for a table whose file gives neither a stop nor a guard


class Usage(NamedTuple):
    """The largest share of each limit that some samples reach, where 1 is the limit itself."""

    tilt: Array  # [roll and pitch]
    rate: Array  # [roll, pitch and yaw]
    wheels: Array  # [wheel]


class Room:
    """A table's limits. A quantity that the table does not report uses none of its room."""

    def __init__(self, platform: Platform) -> None:
        guards, stop = platform.guards, platform.rigid[0].tilt_stop_deg
        self._platform, self._free = platform, np.isin(range(3), platform.axis_indices)
        self.tilt_deg = min(guards.tilt_deg or math.inf, stop or math.inf)
        if math.isinf(self.tilt_deg):
            self.tilt_deg = _USUAL_TILT_DEG
        self.rate_deg_s = guards.rate_deg_s or math.inf
        self.wheel_rpm = np.minimum(guards.wheel_rpm or math.inf, platform.top_wheel_rpm)

    def usage(self, samples: Samples) -> Usage:
        """Return how much of the room these samples take."""

        def peak(values: Array) -> Array:
            return np.nan_to_num(np.abs(values)).max(axis=0, initial=0.0)

        return Usage(
            (peak(samples.angles_deg) * self._free)[:2] / self.tilt_deg,
            peak(samples.rates_deg_s) * self._free / self.rate_deg_s,
            peak(self._platform.wheel_speeds_in(samples)) / self.wheel_rpm,
        )

    def growth_within(self, share: float, before: Samples, during: Samples) -> float:
        """Return the factor by which a motion may grow before it takes `share` of any limit.

        What was taken `before` the motion, as by wheels that already spin, does not grow with it.
        """
        idle, used = (np.concatenate(self.usage(each)) for each in (before, during))
        spare = np.maximum(share - idle, 0.25 * (1 - idle))
        return float((spare / np.maximum(used - idle, 1e-9)).min())

    def nearing_a_stop(self, samples: Samples, share: float) -> str:
        """Return the axis that takes over `share` of the room for tilt, or else ""."""
        tilt = self.usage(samples).tilt
        return AXES[int(tilt.argmax())] if tilt.max() > share else ""
