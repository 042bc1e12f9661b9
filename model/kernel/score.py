"""The measures that the kernel accumulates for one axis, so that no trajectory has to be kept."""

import math

from model.kernel.lanes import Lanes, where
from model.kernel.records import Record

NEVER = math.inf


class Integrals(Record):
    """The integrals over time of e², t·e², t²·e², |e| and t·|e|, for the error e [rad]."""

    ise: Lanes
    itse: Lanes
    istse: Lanes
    iae: Lanes
    itae: Lanes

    def accumulate(self, error: Lanes, time: float, weight: float) -> None:
        """Add the error at `time` [s] to each integral, with its trapezoid `weight` [s]."""
        size = abs(error)
        square = size * size
        self.ise += square * weight
        self.itse += square * (weight * time)
        self.istse += square * (weight * time * time)
        self.iae += size * weight
        self.itae += size * (weight * time)


class Demand(Record):
    """The measures of how hard a flight worked the actuator."""

    effort: Lanes  # integral of the squared torque
    chatter: Lanes  # total variation of the command
    last_command: Lanes

    def note(self, command: Lanes, torque: Lanes, dt: float) -> None:
        """Add one control step of `dt` seconds to the effort and the chatter."""
        self.effort += torque * torque * dt
        self.chatter += abs(command - self.last_command)
        self.last_command = command


class StepWatch(Record):
    """The running metrics of a step response.

    They are taken on the response's progress, which is 0 where the step began and 1 at the target.
    """

    inverse_size: Lanes
    band: Lanes  # a fraction of the step
    at_10: Lanes  # when progress first reached 10 %; the five times start at NEVER
    at_90: Lanes
    at_99: Lanes
    at_100: Lanes
    settled: Lanes
    peak: Lanes
    peak_time: Lanes

    def observe(self, error: Lanes, time: float) -> None:
        """Update the metrics with the error at `time` [s] after the start of the step."""
        remaining = error * self.inverse_size
        progress = 1.0 - remaining
        self.at_10 = min(self.at_10, where(progress >= 0.1, time, NEVER))
        self.at_90 = min(self.at_90, where(progress >= 0.9, time, NEVER))
        self.at_99 = min(self.at_99, where(progress >= 0.99, time, NEVER))
        self.at_100 = min(self.at_100, where(progress >= 1.0, time, NEVER))
        self.settled = where(abs(remaining) <= self.band, min(self.settled, time), NEVER)
        self.peak_time = where(progress > self.peak, time, self.peak_time)
        self.peak = max(self.peak, progress)
