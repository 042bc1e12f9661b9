"""What a platform is asked to fly."""

import math
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from model.schema import Positive, Section, Triple

LEVEL = (0.0, 0.0, 0.0)


class LaterStep(Section):
    at_s: Positive
    target_deg: Triple


class Manoeuvre(Section):
    """A step from rest at time zero; further steps and a sine on top are optional."""

    start_deg: Triple = LEVEL
    """Attitude at which the platform is released."""
    target_deg: Triple = LEVEL
    """Attitude commanded at time zero."""
    duration_s: Positive
    """Length of the run, over which costs are integrated."""
    steps: Annotated[tuple[LaterStep, ...], Field(max_length=100)] = ()
    """Later targets, as in [{at_s = 20, target_deg = [0, 0, 30]}]."""
    sine_amplitude_deg: Triple = LEVEL
    """Amplitude of a sine added to the target."""
    sine_period_s: Positive = 10.0
    """Period of that sine."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        times = [step.at_s for step in self.steps]
        if times != sorted(set(times)):
            raise ValueError("steps must be in order of at_s, with no two at the same time")
        return self

    @property
    def targets(self) -> list[tuple[float, tuple[float, float, float]]]:
        """Each held target [deg] with the time from which it holds."""
        later = [(step.at_s, step.target_deg) for step in self.steps if step.at_s < self.duration_s]
        return [(0.0, self.target_deg), *later]

    @property
    def sine_frequency(self) -> float:
        """In rad/s; zero when there is no sine."""
        return math.tau / self.sine_period_s if any(self.sine_amplitude_deg) else 0.0

    def target_at(self, time: float) -> tuple[float, float, float]:
        """The commanded attitude [deg]."""
        held = [target for since, target in self.targets if since <= max(time, 0.0)][-1]
        sine = math.sin(self.sine_frequency * time)
        roll, pitch, yaw = (
            a + b * sine for a, b in zip(held, self.sine_amplitude_deg, strict=True)
        )
        return roll, pitch, yaw

    def size_deg(self, axis: int) -> float:
        """The largest move asked of an axis."""
        stops = [self.start_deg[axis], *(target[axis] for _, target in self.targets)]
        moves = [abs(math.remainder(b - a, 360)) for a, b in pairwise(stops)]
        return max(*moves, abs(self.sine_amplitude_deg[axis]))
