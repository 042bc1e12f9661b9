"""The manoeuvre, which is the start and the targets that a platform is asked to fly."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from model.base.schema import NonNegative, Positive, Section, Triple
from model.base.units import AXES
from model.config.wheels import NumberForWheels

LEVEL = (0.0, 0.0, 0.0)


class LaterStep(Section):
    """A change of target during a manoeuvre. A target that it leaves out stays as it was."""

    at_s: Positive
    target_deg: Triple | None = None
    target_deg_s: Triple | None = None

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.target_deg is None and self.target_deg_s is None:
            raise ValueError("target_deg is missing; or give target_deg_s, for the rate law")
        return self


class Manoeuvre(Section):
    """A step at time zero; further steps and a sine on top are optional."""

    start_deg: Triple = LEVEL
    """The attitude at which the platform is released."""
    target_deg: Triple = LEVEL
    """The attitude that is commanded at time zero."""
    target_deg_s: Triple = LEVEL
    """The body rates that are commanded at time zero, under the rate law."""
    start_wheel_rpm: NumberForWheels = 0.0
    """The speed of the wheels at time zero: one number for all, or one for each."""
    start_deg_s: Triple = LEVEL
    """The body rates with which a simulation is released."""
    start_integral: Triple = LEVEL
    """The output that the law's integral holds at the release, in the firmware's unit."""
    approach_s: Annotated[NonNegative, Field(le=600)] = 0.0
    """For so long after the release a simulation holds the start, before the step and its costs."""
    duration_s: Positive
    """The length of the flight, over which costs are integrated."""
    steps: Annotated[tuple[LaterStep, ...], Field(max_length=100)] = ()
    """The later changes of target, as in [{at_s = 20, target_deg = [0, 0, 30]}]."""
    sine_amplitude_deg: Triple = LEVEL
    """The amplitude of a sine that is added to the target."""
    sine_period_s: Positive = 10.0
    """The period of the sine that is added to the target."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        times = [step.at_s for step in self.steps]
        if times != sorted(set(times)):
            raise ValueError("steps must be in order of at_s, with no two at the same time")
        return self

    @property
    def targets(self) -> list[tuple[float, tuple[float, float, float]]]:
        """The pairs of a time [s] and the target [deg] that is held from that time on."""
        held = [(0.0, self.target_deg)]
        for step in self.steps:
            if step.at_s < self.duration_s:
                held.append((step.at_s, step.target_deg or held[-1][1]))
        return held

    def of_rates(self) -> "Manoeuvre":
        """Return a copy for the rate law, with the target rates [deg/s] in place of the angles."""
        steps = tuple(step.but(target_deg=step.target_deg_s) for step in self.steps)
        return self.but(
            start_deg=LEVEL, target_deg=self.target_deg_s, steps=steps, sine_amplitude_deg=LEVEL
        )

    def as_simulated(self, of_rates: bool) -> "Manoeuvre":
        """Return it as a simulated law sees it. A step of rates begins at the starting rates."""
        if not of_rates:
            return self
        return self.of_rates().but(start_deg=LEVEL if self.approach_s else self.start_deg_s)

    @property
    def sine_frequency(self) -> float:
        """The frequency of the target's sine [rad/s], or 0 if there is none."""
        return math.tau / self.sine_period_s if any(self.sine_amplitude_deg) else 0.0

    def target_at(self, time: float) -> tuple[float, float, float]:
        """Return the target attitude [deg] at `time` [s], including the sine."""
        held = [target for since, target in self.targets if since <= max(time, 0.0)][-1]
        sine = math.sin(self.sine_frequency * time)
        roll, pitch, yaw = (
            a + b * sine for a, b in zip(held, self.sine_amplitude_deg, strict=True)
        )
        return roll, pitch, yaw

    def size_deg(self, axis: int, wraps: bool = True) -> float:
        """Return the largest move asked of an axis, the short way round unless `wraps` is false."""
        stops = [self.start_deg[axis], *(target[axis] for _, target in self.targets)]
        moves = [abs(math.remainder(b - a, 360) if wraps else b - a) for a, b in pairwise(stops)]
        return max(*moves, abs(self.sine_amplitude_deg[axis]))


def on_free_axes(table: Any, axes: Sequence[str]) -> Any:
    """Return a file's [manoeuvre] section with zero on each held axis.

    A single number then applies to the free axes only. A list may have one value for each free
    axis, or all three.
    """
    if not isinstance(table, dict):
        return table
    changed = dict(table)
    starts = "start_deg", "start_deg_s", "start_integral"
    for key in (*starts, "target_deg", "target_deg_s", "sine_amplitude_deg"):
        if (given := table.get(key)) is None:
            continue
        values = list(given) if isinstance(given, list | tuple) else [given] * len(AXES)
        if len(values) in (len(axes), len(AXES)):
            by_axis = dict(zip(axes if len(values) == len(axes) else AXES, values, strict=True))
            changed[key] = [by_axis[axis] if axis in axes else 0.0 for axis in AXES]
    if isinstance(steps := table.get("steps"), list | tuple):
        changed["steps"] = [on_free_axes(step, axes) for step in steps]
    return changed
