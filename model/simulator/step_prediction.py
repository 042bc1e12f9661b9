"""Simulating a recorded step on a platform's model, to compare it with what was measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.units import short_way
from model.config.manoeuvre import Manoeuvre
from model.config.platform import MOST_STEPS, Platform
from model.laws.gains import Gains
from model.simulator.simulation import Simulation, simulate
from model.timeseries.smoothing import without_noise
from model.timeseries.steps import Step

_PLOTTED_SAMPLES = 4000
_AT_REST = 0.1  # a starting rate below this share of the target rate counts as rest


@dataclass(frozen=True, eq=False)
class Prediction:
    """The simulation of a recorded step, and how far it is from the measurement."""

    flight: Simulation  # its time counts from the step
    rms_deg: float  # of measured less predicted, over all axes
    measured_itae: float
    of_rates: bool = False  # if so, `rms_deg` is of the rates, in deg/s

    def __str__(self) -> str:
        predicted = self.flight.costs["itae"] or np.inf
        unit, cost_unit = ("°/s", "rad·s") if self.of_rates else ("°", "rad·s²")
        return (
            f"{self.flight.platform.name} predicts it to {self.rms_deg:.2g}{unit} rms; "
            f"ITAE measured {self.measured_itae:.4g}, predicted {predicted:.4g} {cost_unit}"
        )


def predict(step: Step, platform: Platform, gains: Gains | None) -> Prediction:
    """Return the model's prediction of a recorded step. Raises InputError if it cannot be made.

    The simulation starts from rest, with the wheels at their recorded speeds.
    """
    if gains is None:
        raise InputError("the run does not say which gains flew it, so it cannot be predicted")
    if gains.law.tracks_rate != step.of_rates:
        raise InputError(f"{gains.law.title} gains do not follow this step's kind of target")
    if step.of_rates and np.nanmax(abs(step.start_deg)) > _AT_REST * np.nanmax(
        abs(step.target_deg)
    ):
        raise InputError("a step of rates is predicted only if it begins from rest")
    time, axes = step.samples.time_s - step.time_s, platform.axis_indices
    start, target = (tuple(np.nan_to_num(x).tolist()) for x in (step.start_deg, step.target_deg))
    duration = float(np.clip(time[-1], platform.loop.dt, MOST_STEPS * platform.loop.dt))
    ends: dict[str, Any] = (
        {"target_deg_s": target} if step.of_rates else {"start_deg": start, "target_deg": target}
    )
    manoeuvre = Manoeuvre(**ends, duration_s=duration, start_wheel_rpm=_start_rpm(step, platform))
    flight = simulate(platform.but(manoeuvre=manoeuvre), gains, most_samples=_PLOTTED_SAMPLES)

    measured, flown = step.values_in(step.samples)[:, axes], flight.samples
    way = short_way if platform.loop.wrap and not step.of_rates else np.asarray
    if np.isnan(measured).all():
        raise InputError(f"the run has none of the axes of {platform.name}")
    with np.errstate(invalid="ignore", over="ignore"):
        lines = step.values_in(flown)[:, axes].T
        lines = lines if step.of_rates else np.unwrap(lines, period=360)
        expected = np.column_stack([np.interp(time, flown.time_s, line) for line in lines])
        misses = way(measured - expected)[np.isfinite(measured)]
        rms = float(np.sqrt(np.mean(misses**2)))
    errors = np.nan_to_num(np.radians(way(step.target_deg[axes] - measured))).T
    return Prediction(flight, rms, sum(_itae(time, error) for error in errors), step.of_rates)


def _start_rpm(step: Step, platform: Platform) -> float | tuple[float, ...]:
    """Return the wheels' recorded speeds, or else those that the platform's file gives."""
    if platform.wheels and np.isfinite(speeds := platform.wheel_speeds_in(step.samples[:1])).all():
        return tuple(speeds[0].clip(-platform.top_wheel_rpm, platform.top_wheel_rpm).tolist())
    return platform.manoeuvre.start_wheel_rpm


def _itae(time: Array, error: Array) -> float:
    """Return the ITAE of a smoothed error, since noise would count as error for the whole run."""
    return float(np.trapezoid(time * np.abs(without_noise(error)), time))
