"""Turning a table back to where it rests without a step."""

import math

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import short_way
from model.config.platform import Platform
from tuning.autotune.steering import Steering

_TURN_DEG_S = 6.0


class Gliding:
    """Turns a level table slowly to the heading that a steering asks for, and then follows that.

    Spinning wheels tilt a table that turns quickly, and weak gains may let it reach a stop. A table
    that cannot tilt is turned at once.
    """

    def __init__(self, steering: Steering, platform: Platform, *, of_rates: bool) -> None:
        self._steering, self._wraps, self._heading = steering, platform.loop.wrap, math.nan
        self.has_arrived = of_rates or "yaw" not in platform.axes or len(platform.axes) == 1
        """Whether the targets are now the steering's own."""

    def target(self, time_s: float, samples: Samples) -> Array | None:
        """Return the target on the way, and after that the steering's."""
        target = self._steering.target(time_s, samples)
        if target is None or self.has_arrived:
            return target
        if math.isnan(self._heading):
            self._heading = float(samples.angles_deg[-1, 2])
        turn = np.array(target[2] - self._heading)
        turn, turned = short_way(turn) if self._wraps else turn, _TURN_DEG_S * time_s
        self.has_arrived = not abs(turn) > turned + _TURN_DEG_S
        if self.has_arrived:
            return target
        return np.array([0.0, 0.0, round(self._heading + math.copysign(turned, turn), 1)])
