"""The signals of one axis, through which a plant and a control law exchange values."""

from model.kernel.lanes import Lanes
from model.kernel.records import Record
from model.kernel.score import Demand, Integrals, StepWatch
from model.kernel.sensor import Sensor
from model.kernel.vectors import Vector

__all__ = ["Channel", "Sensor"]


class Channel(Record):
    """The signals of one free axis, in radians and seconds.

    Targets and errors are of the axis's angle [rad], or of its body rate [rad/s] under the rate
    law.
    """

    direction: Vector  # (1, 0, 0) for roll, (0, 1, 0) for pitch and (0, 0, 1) for yaw
    # The plant sets these in `sense`.
    angle: Lanes  # the true angle, without the sensor's errors
    rate: Lanes  # the measured rate of change of the angle
    body_rate: Lanes  # the gyro's reading about this body axis
    frame_rate: Lanes  # the part of the body rate that keeps up with an orbit's turning frame
    momentum: Lanes  # the momentum of all wheels along this axis [N·m·s]
    # The loop sets these.
    held_target: Lanes
    sine_amplitude: Lanes
    target: Lanes
    target_change: Lanes  # how far the target has moved since the last control step
    true_error: Lanes
    error: Lanes  # the target less the measurement
    body_error: Lanes  # twice the error quaternion's part along this axis, if the law asks for it
    given_command: Lanes  # stands in for the law's output while the loop is open
    command: Lanes  # the law's output
    anti_windup_limit: Lanes  # the command that counts as saturated; 0 if the plant decides
    delay_steps: Lanes
    drive: Lanes  # the command that reaches the actuator now
    disturbance: Lanes  # an outside torque, which the law cannot read [N·m]
    steady_disturbance: Lanes
    sine_disturbance: Lanes
    # The plant sets these in `advance`.
    torque: Lanes
    shortfall: Lanes  # the requested torque that a limit cut off; 0 unless saturated
    sensor: Sensor
    integrals: Integrals
    demand: Demand
    watch: StepWatch

    def report(self, angle: Lanes, rate: Lanes, body_rate: Lanes, momentum: Lanes) -> None:
        """Store the true angle [rad], the measured rates [rad/s] and the wheel momentum [N·m·s]."""
        self.angle = angle
        self.rate = rate
        self.body_rate = body_rate
        self.momentum = momentum
