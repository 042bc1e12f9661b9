"""The signals of one axis: all that a plant and a control law know of each other."""

from model.kernel.elementary import gaussian
from model.kernel.lanes import Lanes
from model.kernel.records import Record
from model.kernel.score import Demand, Integrals, StepWatch


class Sensor(Record):
    angle_sigma: Lanes
    rate_sigma: Lanes
    generator: Lanes
    angle_noise: Lanes  # what the next reading is off by
    rate_noise: Lanes

    def draw(self) -> None:
        first, state = gaussian(self.generator)
        second, self.generator = gaussian(state)
        self.angle_noise = self.angle_sigma * first
        self.rate_noise = self.rate_sigma * second


class Channel(Record):
    # Set by the plant when it is sensed.
    angle: Lanes  # true
    rate: Lanes  # of the angle, as measured
    body_rate: Lanes  # as measured
    momentum: Lanes
    # Set by the loop.
    held_target: Lanes
    sine_amplitude: Lanes
    target: Lanes
    target_change: Lanes  # since the last control step
    true_error: Lanes
    error: Lanes  # target less the measured angle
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
        self.angle = angle
        self.rate = rate
        self.body_rate = body_rate
        self.momentum = momentum
