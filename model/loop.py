"""What surrounds the plant, whatever the gains: firmware timing, sensors, disturbances."""

import math
from typing import Annotated, Literal

from pydantic import Field

from model.schema import NonNegative, Positive, Section, Switch, Triple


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
