"""Simulating a recorded step on a platform's model, to compare it with what was measured."""

from dataclasses import dataclass

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.samples import Samples
from model.base.units import short_way
from model.config.manoeuvre import Manoeuvre
from model.config.platform import MOST_STEPS, Platform
from model.laws.gains import Gains
from model.simulator.simulation import Simulation, simulate
from model.simulator.table_state import (
    FEWEST_SAMPLES,
    HISTORY_S,
    TableState,
    since_last_break,
    starting_in,
    state_after,
)
from model.timeseries.run import Run
from model.timeseries.smoothing import noise_of, without_noise
from model.timeseries.steps import Step

_PLOTTED_SAMPLES = 4000
_AT_REST = 0.1  # a starting rate below this share of the target rate counts as rest
_SIGMAS = 4.0  # a reading within this many standard deviations of another is no different
_JUMP = 10.0  # a change of this many times those beside it is no motion
_ARMING = {"armed": True, "disarmed": False, "stop": False, "reboot": False}
_FROM_BEFORE = "It starts from the state before the step: the rates, the wheels and the integral."
_FROM_FIRST_SAMPLE = "It starts from the step's first sample, with an empty integral."
_FROM_REST = "It starts from rest, as every plant without a body and wheels does."


@dataclass(frozen=True, eq=False)
class Prediction:
    """The simulation of a recorded step, and how far it is from the measurement."""

    flight: Simulation  # its time counts from the step
    rms_deg: float  # of measured less predicted, over all axes
    measured_itae: float
    of_rates: bool = False  # if so, `rms_deg` is of the rates, in deg/s
    starts_from: str = ""  # a sentence on the state in which the simulation begins

    def __str__(self) -> str:
        predicted = self.flight.costs["itae"] or np.inf
        unit, cost_unit = ("°/s", "rad·s") if self.of_rates else ("°", "rad·s²")
        return (
            f"{self.flight.platform.name} predicts it to {self.rms_deg:.2g}{unit} rms; "
            f"ITAE measured {self.measured_itae:.4g}, predicted {predicted:.4g} {cost_unit}"
        )


def _was_armed(run: Run, time_s: float) -> bool:
    """Return whether the law flew up to a time. A log that does not say so counts as armed."""
    changes = [(each.time_s, _ARMING[each.kind]) for each in run.events if each.kind in _ARMING]
    earlier = [armed for at_s, armed in changes if at_s < time_s - 1e-6]
    return earlier[-1] if earlier else not (changes and changes[0][1])


def _was_placed(past: Samples, platform: Platform) -> bool:
    """Return whether the motion jumps at the last sample, as when a simulator is set at a start."""
    readings = [past.angles_deg, past.rates_deg_s]
    readings += [platform.wheel_speeds_in(past)] if platform.wheel_count else []
    changes = np.diff(np.hstack(readings), axis=0)
    changes[:, :3] = short_way(changes[:, :3])
    changes = np.nan_to_num(np.abs(changes))
    usual = changes[:-1].max(axis=0, initial=0.0)
    # The step's own torque may already show in the rates and the wheels, but not in the angles.
    jumps = changes[-1] > _JUMP * usual + 0.01
    if platform.wheel_count and not jumps[:3].any():
        stated = np.array(platform.per_wheel("start_wheel_rpm"))
        return bool(jumps[3:].any() and np.allclose(readings[2][-1], stated, atol=0.01))
    return bool(jumps[:3].any())


def _start(step: Step, platform: Platform, gains: Gains, run: Run | None) -> tuple[TableState, str]:
    """Return the state in which a step began, and a sentence on where it comes from."""
    if run and platform.body and not step.inferred and _was_armed(run, step.time_s):
        past = run.samples.between(step.time_s - HISTORY_S, step.time_s + 1e-6)
        past = since_last_break(past, run.events)
        if len(past) > FEWEST_SAMPLES and not _was_placed(past, platform):
            return state_after(past, platform, gains), _FROM_BEFORE
    state = state_after(step.samples[:1], platform, None)
    noise = np.array([noise_of(each) for each in step.samples.rates_deg_s.T])
    is_moving = (np.abs(state.rates_deg_s) > _SIGMAS * noise) & (not step.inferred)
    state = state._replace(rates_deg_s=state.rates_deg_s * is_moving)
    if not step.of_rates:
        state = state._replace(angles_deg=np.nan_to_num(step.start_deg))
    return state, _FROM_FIRST_SAMPLE if platform.body else _FROM_REST


def predict(
    step: Step, platform: Platform, gains: Gains | None, run: Run | None = None
) -> Prediction:
    """Return the model's prediction of a recorded step. Raises InputError if it cannot be made.

    It starts from the state that the `run` shows before the step, or else from the first sample.
    """
    if gains is None:
        raise InputError("the run does not say which gains flew it, so it cannot be predicted")
    if gains.law.tracks_rate != step.of_rates:
        raise InputError(f"{gains.law.title} gains do not follow this step's kind of target")
    moving = np.nanmax(abs(step.start_deg)) > _AT_REST * np.nanmax(abs(step.target_deg))
    if step.of_rates and moving and platform.body is None:
        raise InputError(f"{platform.name} predicts a step of rates only if it begins from rest")
    time, axes = step.samples.time_s - step.time_s, platform.axis_indices
    duration = float(np.clip(time[-1], platform.loop.dt, MOST_STEPS * platform.loop.dt))
    target = {
        "target_deg_s" if step.of_rates else "target_deg": tuple(
            np.nan_to_num(step.target_deg).tolist()
        )
    }
    state, starts_from = _start(step, platform, gains, run)
    stepping = platform.but(manoeuvre=Manoeuvre(duration_s=duration).but(**target))
    flight = simulate(starting_in(stepping, state), gains, most_samples=_PLOTTED_SAMPLES)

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
    itae = sum(_itae(time, error) for error in errors)
    return Prediction(flight, rms, itae, step.of_rates, starts_from)


def _itae(time: Array, error: Array) -> float:
    """Return the ITAE of a smoothed error, since noise would count as error for the whole run."""
    return float(np.trapezoid(time * np.abs(without_noise(error)), time))
