"""What surrounds the plant, whatever the gains: firmware timing, sensors, disturbances."""

import math
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from model.base.arrays import Array
from model.base.schema import NonNegative, Number, OneOrThree, Positive, Section, Switch, Triple


def lag_shares(time_constant: ArrayLike, dt: float) -> tuple[Array, Array]:
    """Return what is left of a first-order lag's error after `dt`, and on average during it."""
    lag = np.asarray(time_constant, float)
    retained = np.exp(-dt / np.maximum(lag, 1e-300))
    return retained, lag / dt * (1 - retained)


class Loop(Section):
    rate_hz: Annotated[Positive, Field(ge=0.1, le=100_000)] = 100.0
    """How often the control law runs."""
    anti_windup: Switch = True
    """The integral stands still while it would push a saturated wheel further."""
    derivative: Literal["measurement", "error"] = "measurement"
    """What the derivative acts on. On the error, it kicks at each step of the target."""
    derivative_filter_s: NonNegative = 0.0
    """Time constant of a low-pass filter on the derivative."""
    delay_s: NonNegative = 0.0
    """Time from a reading to the torque that answers it, beyond the hold of one step."""
    wrap: Switch = True
    """Errors take the short way round. False for firmware whose angles run on past ±180°."""
    continuous: Switch = False
    """The real controller is analogue: linear analysis leaves the sampling out."""

    @property
    def dt(self) -> float:
        return 1 / self.rate_hz

    def retained(self, time_constant: float) -> float:
        """What is left of a first-order lag's state after one step."""
        return math.exp(-self.dt / time_constant) if time_constant > 0 else 0.0


class Disturbance(Section):
    """A torque from outside, which the control law is not told of."""

    steady_nm: Triple = (0.0, 0.0, 0.0)
    """Constant torque on the body."""
    sine_nm: Triple = (0.0, 0.0, 0.0)
    """Amplitude of a sinusoidal torque on the body."""
    sine_period_s: Positive = math.tau
    """Period of that sine."""

    @property
    def frequency(self) -> float:
        return math.tau / self.sine_period_s if any(self.sine_nm) else 0.0


class Sensors(Section):
    angle_noise_deg: NonNegative = 0.0
    """Standard deviation of each angle reading."""
    rate_noise_deg_s: NonNegative = 0.0
    """Standard deviation of each rate reading."""
    lag_s: NonNegative = 0.0
    """Time constant with which the attitude filter's angles follow the true ones."""
    rate_bias_deg_s: OneOrThree = (0.0, 0.0, 0.0)
    """What the gyro reads at rest: one number for all axes, or three."""
    yaw_drift_deg_s: Number = 0.0
    """How fast the yaw reading creeps away from the true yaw."""
    angle_step_deg: NonNegative = 0.0
    """The resolution of the angle readings; 0 if they do not come in steps."""

    @property
    def distorts_angles(self) -> bool:
        """Whether the angle readings have any error besides their noise."""
        return bool(self.lag_s or self.yaw_drift_deg_s or self.angle_step_deg)
