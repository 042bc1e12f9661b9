"""Quaternion feedback: u = kp·e + ∫ki·e − kd·ω, in body axes.

e is twice the vector part of the error quaternion, taken the short way. For a small error it is
the angle to turn about each body axis, and unlike Euler angles it is sound at any attitude.
"""

from collections.abc import Mapping

from model.base.arrays import Array
from model.kernel.channel import Channel
from model.kernel.lanes import Lanes
from model.kernel.records import Record
from model.laws import pid
from model.laws.law import Law, LinearLaw
from model.laws.loop_settings import Loop
from model.laws.pid import PidMemory, PidTerms


class QuaternionFeedback(Record):
    """The quaternion law on one body axis."""

    terms: PidTerms
    memory: PidMemory

    def command(self, channel: Channel, dt: float) -> Lanes:
        """Return the output for the error quaternion and the body rate about this axis."""
        error, slope = channel.body_error, channel.frame_rate - channel.body_rate
        return self.terms.combine(self.memory, error, slope, channel.shortfall, dt)


def pack(values: Mapping[str, Array], loop: Loop) -> Array:
    """Return one axis's records. The gyro's reading is used as it is, with no filter."""
    return pid.pack(values, loop.but(derivative_filter_s=0.0))


def linearised(values: Mapping[str, float], _loop: Loop) -> list[LinearLaw]:
    """Return the PID in body axes that the law is near its target."""
    return [LinearLaw(values["kp"], values["ki"], values["kd"], body_axes=True)]


QUATERNION = Law(
    "quaternion",
    "Quaternion feedback",
    5,
    pid.GAINS,
    QuaternionFeedback,
    pack,
    linearised,
    pid.starting_values,
    pid.search_bounds,
    by_quaternion=True,
    integral="memory.integral",
)
