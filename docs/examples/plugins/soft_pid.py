"""A law: a PID whose proportional term levels off, so that a large step does not saturate."""

import math

from slewdeck.extend import (
    AxisSizing,
    Channel,
    Lanes,
    LinearLaw,
    Parameter,
    Record,
    define_law,
    where,
)


class Memory(Record):
    """What the law remembers from one step to the next. It starts at zero."""

    integral: Lanes


class SoftPid(Record):
    """One axis of the law, with a field for each parameter and then its memory."""

    kp: Lanes
    ki: Lanes
    kd: Lanes
    reach: Lanes
    memory: Memory

    def command(self, channel: Channel, dt: float) -> Lanes:
        """Return the output for this step."""
        error = self.reach * math.tanh(channel.error / self.reach)
        saturated = error * channel.shortfall > 0.0
        self.memory.integral += where(saturated, 0.0, self.ki * error * dt)
        return self.kp * error + self.memory.integral - self.kd * channel.rate


def starting_values(axis: AxisSizing) -> dict[str, float]:
    """Return gentle gains for an axis of any size."""
    kp, pace = axis.inertia * axis.comfortable**2, axis.comfortable
    return {"kp": kp, "ki": kp * pace / 20, "kd": 2 * axis.inertia * pace, "reach": axis.move}


SOFT_PID = define_law(
    "soft",
    "Soft PID",
    SoftPid,
    [
        Parameter("kp", "SOFT_KP", "1/rad", "Output per radian of a small error."),
        Parameter("ki", "SOFT_KI", "1/(rad·s)", "Gain on the error's integral."),
        Parameter("kd", "SOFT_KD", "s/rad", "Gain on the rate."),
        Parameter("reach", "SOFT_REACH", "rad", "The error at which it levels off.", lowest=1e-6),
    ],
    linearised=lambda values, _loop: [LinearLaw(values["kp"], values["ki"], values["kd"])],
    starting_values=starting_values,
)
