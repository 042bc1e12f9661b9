"""The signals of one axis: all that a plant and a control law know of each other."""

from model.kernel.lanes import Lanes
from model.kernel.records import Record
from model.kernel.score import Demand, Integrals, StepWatch
from model.kernel.sensor import Sensor
from model.kernel.vectors import Vector

__all__ = ["Channel", "Sensor"]


class Channel(Record):
    """One free axis. Targets and errors are of its angle, or of its rate under the rate law."""

    direction: Vector  # (1, 0, 0) for roll, (0, 1, 0) for pitch and (0, 0, 1) for yaw
    # Set by the plant when it is sensed.
    angle: Lanes  # true
    rate: Lanes  # of the angle, as measured
    body_rate: Lanes  # as measured
    frame_rate: Lanes  # the part of the body rate that keeps up with an orbit's turning frame
    momentum: Lanes  # of all wheels together, along this axis
    # Set by the loop.
    held_target: Lanes
    sine_amplitude: Lanes
    target: Lanes
    target_change: Lanes  # since the last control step
    true_error: Lanes
    error: Lanes  # the target less the measurement
    body_error: Lanes  # twice the error quaternion's part along this axis, if the law asks for it
    given_command: Lanes  # stands in for the law's output while the loop is open
    command: Lanes  # the law's output
    delay_steps: Lanes
    drive: Lanes  # the command that reaches the actuator now
    disturbance: Lanes  # a torque that the law knows nothing of
    steady_disturbance: Lanes
    sine_disturbance: Lanes
    # Set by the plant when it advances.
    torque: Lanes
    shortfall: Lanes  # the part of the drive that a limit cut off
    sensor: Sensor
    integrals: Integrals
    demand: Demand
    watch: StepWatch

    def report(self, angle: Lanes, rate: Lanes, body_rate: Lanes, momentum: Lanes) -> None:
        """Take the plant's state at this instant."""
        self.angle = angle
        self.rate = rate
        self.body_rate = body_rate
        self.momentum = momentum
