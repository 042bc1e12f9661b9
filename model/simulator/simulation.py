"""One set of gains flown through a platform's manoeuvre, with all that can be said of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from model.analysis.stability import is_stable
from model.base.samples import Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.batch import fly_manoeuvre
from model.simulator.batch_state import BatchState
from model.timeseries.metrics import SETTLING_BAND, StepFigures, finite, last_to_settle


@dataclass(frozen=True, eq=False)
class Simulation:
    platform: Platform
    gains: Gains
    samples: Samples
    stable: bool  # on the linearised loop, which a short run cannot deceive
    hit_stop: bool
    costs: dict[str, float | None]
    steps: list[dict[str, StepFigures]]  # for each step of the manoeuvre, by axis
    demand: dict[str, StepFigures]  # by axis

    @property
    def axes(self) -> dict[str, StepFigures]:
        """For each axis, the metrics of its first step and what it asked of its wheel."""
        figures = {}
        for axis in self.platform.axes:
            stepped = [step[axis] for step in self.steps if step[axis]["overshoot_pct"] is not None]
            figures[axis] = (stepped or [self.steps[0][axis]])[0] | self.demand[axis]
        return figures

    @property
    def settling_s(self) -> float | None:
        """When the last axis that moves has settled."""
        return last_to_settle(self.axes)

    @property
    def danger(self) -> str:
        """Completes "these gains will …"; empty if there is none."""
        return "be UNSTABLE" if not self.stable else "hit a tilt stop" if self.hit_stop else ""

    def summary(self) -> dict[str, Any]:
        """As the commands give it in JSON."""
        return {
            "stable": self.stable,
            "hit_stop": self.hit_stop,
            "costs": self.costs,
            "axes": self.axes,
            "steps": self.steps,
        }


def simulate(
    platform: Platform,
    gains: Gains,
    *,
    noise_seed: int | None = None,
    band: float = SETTLING_BAND,
    most_samples: int | None = None,
) -> Simulation:
    """`most_samples` thins the samples, for a plot; the figures still come from every step."""
    gains = gains.on(platform.axes)
    flight = BatchState([platform], gains.law, gains.array[None], noise_seed)
    every = -(-platform.steps // most_samples) if most_samples else 1
    outcome = fly_manoeuvre(
        flight, measured=True, band=band, traced_rows=flight.telemetry_rows(), trace_every=every
    )
    stable = is_stable(platform, gains)
    unsettled: StepFigures = {} if stable else {"settling_s": None, "steady_error_deg": None}
    axes = list(enumerate(platform.axes))
    with np.errstate(over="ignore"):
        costs = {name: finite(each[0, 0].sum()) for name, each in outcome.integrals.items()}
    return Simulation(
        platform,
        gains,
        flight.as_samples(outcome.times, outcome.trace[:, :, 0]),
        stable,
        hit_stop=bool(outcome.stopped[0, 0]),
        costs=costs,
        steps=[
            {axis: step.figures(0, 0, index) | unsettled for index, axis in axes}
            for step in outcome.steps
        ],
        demand={
            axis: {
                "peak_wheel_rpm": finite(outcome.peak_wheel_rpm[0, 0, index]),
                "effort": finite(outcome.effort[0, 0, index]),
                "chatter": finite(outcome.chatter[0, 0, index]),
            }
            for index, axis in axes
        },
    )
