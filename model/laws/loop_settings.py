"""The platform sections for the firmware's control loop, the disturbances and the sensors."""

import math
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from model.base.arrays import Array
from model.base.schema import NonNegative, Number, OneOrThree, Positive, Section, Switch, Triple

NEGLIGIBLE_LAG_S = 1e-9
"""A shorter lag counts as none, since rounding at its pole would swamp the loop's other poles."""


def lag_shares(time_constant: ArrayLike, dt: float) -> tuple[Array, Array]:
    """Return the fractions of a first-order lag's error left after `dt` and on average in it."""
    lag = np.asarray(time_constant, float)
    retained = np.exp(-dt / np.maximum(lag, 1e-300))
    return retained, lag / dt * (1 - retained)


class Loop(Section):
    """The timing and the options of the firmware's control loop, which the gains do not change."""

    rate_hz: Annotated[Positive, Field(ge=0.1, le=100_000)] = 100.0
    """How often the control law runs."""
    anti_windup: Switch = True
    """Whether the integral stops growing while it would push a saturated wheel further."""
    anti_windup_limit: Positive | None = None
    """The output on an axis beyond which the firmware holds the integral, if it goes by that."""
    derivative: Literal["measurement", "error"] = "measurement"
    """What the derivative acts on. On the error, each step of the target gives a spike."""
    derivative_filter_s: NonNegative = 0.0
    """The time constant of a low-pass filter on the derivative; 0 for no filter."""
    delay_s: NonNegative = 0.0
    """The time from a reading to the torque that results, not counting the one-step hold."""
    wrap: Switch = True
    """Whether errors take the short way round. Turn it off if angles run on past ±180°."""
    continuous: Switch = False
    """Whether the real controller is analogue, so that linear analysis ignores the sampling."""

    @property
    def dt(self) -> float:
        """The duration of one control step [s]."""
        return 1 / self.rate_hz

    def retained(self, time_constant: float) -> float:
        """Return the fraction of a first-order lag's state that is left after one control step."""
        return math.exp(-self.dt / time_constant) if time_constant > 0 else 0.0


class Disturbance(Section):
    """A torque from outside, which the control law is not told of."""

    steady_nm: Triple = (0.0, 0.0, 0.0)
    """A constant torque on the body, about the roll, pitch and yaw axes."""
    sine_nm: Triple = (0.0, 0.0, 0.0)
    """The amplitude of a sinusoidal torque on the body, about each axis."""
    sine_period_s: Positive = math.tau
    """The period of the sinusoidal torque."""

    @property
    def frequency(self) -> float:
        """The frequency of the sinusoidal torque [rad/s], or 0 if there is none."""
        return math.tau / self.sine_period_s if any(self.sine_nm) else 0.0


class Sensors(Section):
    """The errors of the angle and rate readings that the control law receives."""

    angle_noise_deg: NonNegative = 0.0
    """The standard deviation of the noise on each angle reading."""
    rate_noise_deg_s: NonNegative = 0.0
    """The standard deviation of the noise on each rate reading."""
    lag_s: NonNegative = 0.0
    """The time constant with which the attitude filter's angles follow the true ones."""
    rate_bias_deg_s: OneOrThree = (0.0, 0.0, 0.0)
    """What the gyro reads at rest: one number for all axes, or three."""
    yaw_drift_deg_s: Number = 0.0
    """How fast the yaw reading drifts away from the true yaw."""
    angle_step_deg: NonNegative = 0.0
    """The resolution of the angle readings; 0 if they do not come in steps."""

    @property
    def distorts_angles(self) -> bool:
        """Whether the angle readings have any error besides their noise."""
        return bool(self.lag_s or self.yaw_drift_deg_s or self.angle_step_deg)
