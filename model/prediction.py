"""What the model makes of a recorded step, beside what was measured."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Array
from model.errors import InputError
from model.gains import Gains
from model.manoeuvre import Manoeuvre
from model.platform import MOST_STEPS, Platform
from model.simulation import Simulation, simulate
from model.smoothing import noise_of, quieted
from model.steps import Step
from model.units import short_way

_PLOTTED_SAMPLES = 4000
_WIDEST = 101


@dataclass(frozen=True, eq=False)
class Prediction:
    flight: Simulation  # its time counts from the step
    rms_deg: float  # of measured less predicted, over all axes
    measured_itae: float

    def __str__(self) -> str:
        predicted = self.flight.costs["itae"] or np.inf
        return (
            f"{self.flight.platform.name} predicts it to {self.rms_deg:.2g}° rms; "
            f"ITAE measured {self.measured_itae:.4g}, predicted {predicted:.4g} rad·s²"
        )


def predict(step: Step, platform: Platform, gains: Gains | None) -> Prediction:
    """From rest, with the wheels still."""
    if gains is None:
        raise InputError("the run does not say which gains flew it, so it cannot be predicted")
    time, axes = step.samples.time_s - step.time_s, platform.axis_indices
    start, target = (tuple(np.nan_to_num(x).tolist()) for x in (step.start_deg, step.target_deg))
    duration = float(np.clip(time[-1], platform.loop.dt, MOST_STEPS * platform.loop.dt))
    manoeuvre = Manoeuvre(start_deg=start, target_deg=target, duration_s=duration)
    flight = simulate(platform.but(manoeuvre=manoeuvre), gains, most_samples=_PLOTTED_SAMPLES)

    measured, flown = step.samples.angles_deg[:, axes], flight.samples
    if np.isnan(measured).all():
        raise InputError(f"the run has none of the axes of {platform.name}")
    with np.errstate(invalid="ignore", over="ignore"):
        lines = np.unwrap(flown.angles_deg[:, axes].T, period=360)
        expected = np.column_stack([np.interp(time, flown.time_s, line) for line in lines])
        misses = short_way(measured - expected)[np.isfinite(measured)]
        rms = float(np.sqrt(np.mean(misses**2)))
    errors = np.nan_to_num(np.radians(short_way(step.target_deg[axes] - measured))).T
    return Prediction(flight, rms, sum(_itae(time, error) for error in errors))


def _itae(time: Array, error: Array) -> float:
    """Quieted first, since noise about the target would count as error for the whole run."""
    smooth, _ = quieted(error, noise_of(error), 1e-9, min(len(error) // 40, _WIDEST))
    return float(np.trapezoid(time * np.abs(smooth), time))
