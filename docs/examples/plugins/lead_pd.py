"""A law with a filter: a PD whose output passes the lead (zero_s·s + 1)/(pole_s·s + 1)."""

from collections.abc import Mapping
from typing import Any

from slewdeck.extend import (
    AxisSizing,
    Channel,
    Lanes,
    LinearLaw,
    Loop,
    Parameter,
    Record,
    define_law,
)


class LeadMemory(Record):
    """The filter's input and output of the last step."""

    given: Lanes
    output: Lanes


class LeadPd(Record):
    """One axis of the law."""

    kp: Lanes
    kd: Lanes
    zero_s: Lanes
    pole_s: Lanes
    memory: LeadMemory

    def command(self, channel: Channel, dt: float) -> Lanes:
        """Return the output for this step, with the filter in backward differences."""
        last, given = self.memory, self.kp * channel.error - self.kd * channel.rate
        led = (self.zero_s + dt) * given - self.zero_s * last.given
        last.output = (led + self.pole_s * last.output) / (self.pole_s + dt)
        last.given = given
        return last.output


def linearised(values: Mapping[str, Any], loop: Loop) -> list[LinearLaw]:
    """Return the PD with the same difference equation after it, so that the margins count it."""
    zero, pole = values["zero_s"], values["pole_s"]
    lead = [zero + loop.dt, -zero], [pole + loop.dt, -pole]
    return [LinearLaw(values["kp"], 0.0, values["kd"], output_filter=lead)]


def starting_values(axis: AxisSizing) -> dict[str, float]:
    """Return gentle gains for an axis of any size."""
    pace = axis.comfortable
    kp, kd = axis.inertia * pace**2, 2 * axis.inertia * pace
    return {"kp": kp, "kd": kd, "zero_s": 0.1 / pace, "pole_s": 0.05 / pace}


LEAD_PD = define_law(
    "lead",
    "PD with a lead",
    LeadPd,
    [
        Parameter("kp", "LEAD_KP", "1/rad", "Output per radian of error."),
        Parameter("kd", "LEAD_KD", "s/rad", "Gain on the rate."),
        Parameter("zero_s", "LEAD_ZERO", "s", "The time constant of the lead's zero.", lowest=0.0),
        Parameter("pole_s", "LEAD_POLE", "s", "The time constant of the lead's pole.", lowest=0.0),
    ],
    linearised,
    starting_values,
)
