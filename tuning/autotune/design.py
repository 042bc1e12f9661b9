"""Tuning on a twin: over what its fit leaves uncertain, and only as far as it has been checked."""

import math
from dataclasses import replace

import numpy as np

from model.analysis.sizing import axis_sizing
from model.config.manoeuvre import LEVEL
from model.config.platform import Platform
from model.config.wheels import NumberForWheels
from model.laws.gains import Gains
from model.laws.law import Law
from model.simulator.table_state import TableState, starting_in
from tuning.autotune.anti_windup import safe_if_winding_up, winding_up
from tuning.autotune.caution import Caution, excess_over
from tuning.identification.fitting import parameters
from tuning.identification.twin import Twin
from tuning.identification.verdict import WORST_MISS
from tuning.problem.design import Watcher
from tuning.problem.job import TuningJob
from tuning.problem.space import search_bounds
from tuning.problem.variation import scenarios
from tuning.tuner import Candidate, judge, tune

_SETTLING_S = 5.0
_AWAITING_REST_S = 2.0  # a manoeuvre over a link sets out no sooner than this
_SIGMAS = 2.0
_TRACE_OF_KI = 1e-4  # times kp [1/s]
_WIDER = 2.5  # times the usual highest bandwidth
_GYRO_WANDER = ((1, -1, 1), (-1, 1, 1), (1, 1, -1), (-1, -1, -1))  # in sigmas of its noise
_NEGLIGIBLE_FRICTION = 0.003  # of the wheels' torque
_EVALUATIONS_PER_AXIS = 1300  # twice as many where the axes share their wheels
_LEAST_SPREAD = 0.03  # of the inertia


def settling_s(platform: Platform) -> float:
    """Return for how long new gains hold the manoeuvre's start, for their integral to settle.

    Holding a tilted start fills the wheels, so there the time is as short as it can be.
    """
    return 0.0 if any(platform.manoeuvre.start_deg[:2]) else _SETTLING_S


def _within_the_fit(twin: Twin, platform: Platform) -> Platform:
    """Return the platform with the uncertainty that its fit leaves in what the loop feels.

    The error of the fit's scale moves torque and inertia alike, so it is left out.
    """
    held, delay = twin.held_back, platform.loop.delay_s
    missed = min(float(1 - held.fit_pct.min() / 100), WORST_MISS)
    noise = (twin.sigmas / twin.figures.clip(1e-300))[parameters.INERTIA].max()
    spread_pct = 100 * min(max(_SIGMAS * math.hypot(noise, missed / 4), _LEAST_SPREAD), 0.3)
    doubt_s = min(
        max(_SIGMAS * twin.sigmas[parameters.DELAY], platform.loop.dt / 4), 3 * platform.loop.dt
    )
    uncertainty = platform.uncertainty.but(
        inertia_pct=spread_pct,
        delay_s=(max(delay - doubt_s, 0.0), delay + doubt_s),
        imbalance_nm=_SIGMAS * float(twin.sigmas[parameters.IMBALANCE].max()),
        stall_torque_pct=spread_pct,
        speed_lag_pct=2 * spread_pct,
        dead_band_pct=25.0,
        friction_pct=25.0,
    )
    body = platform.rigid[0]
    if body.dry_friction_nm < _NEGLIGIBLE_FRICTION * platform.top_wheel_torque_nm.min():
        body = body.but(dry_friction_nm=0.0)  # it would need far shorter steps
    return platform.but(uncertainty=uncertainty, body=body)


def _with_wide_bounds(platform: Platform, law: Law) -> Platform:
    """Return the platform with wider bounds on the gains whose bounds it does not state.

    The usual bounds end where an ideal table has no more to gain. Higher gains still help a real
    one against its friction, and here the ripple and the margins say where they must end.
    """
    tuning = dict(platform.tuning)
    for index, axis in enumerate(platform.axes):
        sizing, stated = axis_sizing(platform, index, law), tuning | tuning.get(axis, {})
        wide = law.search_bounds(sizing._replace(fastest=_WIDER * sizing.fastest))
        unstated = {name: list(ends) for name, ends in wide.items() if name not in stated}
        tuning[axis] = unstated | tuning.get(axis, {})
    return platform.but(tuning=tuning)


def _cases(platform: Platform, idle_rpm: NumberForWheels) -> tuple[Platform, ...]:
    """Return the twin and some variants within its uncertainty, which all fly its own manoeuvre.

    The gains must not rely on what the integral and the wheels hold today, so the variants have
    just been armed, with their wheels at `idle_rpm`. Their gyros' biases differ too.
    """
    sensors, charged = platform.sensors, platform.manoeuvre
    armed_afresh, cases = charged.but(start_integral=LEVEL, start_wheel_rpm=idle_rpm), [platform]
    for case, wander in zip(scenarios(platform)[1:], _GYRO_WANDER, strict=False):
        bias = np.add(sensors.rate_bias_deg_s, np.multiply(wander, sensors.rate_noise_deg_s))
        wandered = sensors.but(rate_bias_deg_s=tuple(bias.tolist()))
        cases.append(case.but(manoeuvre=armed_afresh, sensors=wandered))
    return tuple(cases)


def _never_without_integral(gains: Gains, platform: Platform) -> Gains:
    """Return the gains with a trace of ki wherever a search has found none to be best.

    Some firmware empties its integral when ki is zero, and some keeps it for ever. With a trace of
    ki they all behave alike, and so does the twin.
    """
    values, names = gains.array, gains.law.names
    for axis, name, lowest, highest in search_bounds(platform, gains.law):
        if name in ("ki", "rate_ki") and name.replace("ki", "kp") in names and lowest < highest:
            row, proportional = values[gains.axes.index(axis)], name.replace("ki", "kp")
            trace = float(f"{_TRACE_OF_KI * row[names.index(proportional)]:.1g}")
            row[names.index(name)] = row[names.index(name)] or trace
    return replace(Gains.from_array(gains.law, gains.axes, values), origin=gains.origin)


def _with_gains(found: Candidate, gains: Gains) -> Candidate:
    if gains == found.gains:
        return found
    return judge(found.job, replace(found.design, gains=gains), found.label, found.seconds)


def design_gains(
    twin: Twin, present: Gains, state: TableState, caution: Caution, watcher: Watcher, seed: int = 0
) -> Candidate:
    """Return the best gains for the twin's manoeuvre, for a table that rests in `state`.

    Each candidate first holds the start for a while, so that its own integral has settled.
    """
    stated = twin.platform.manoeuvre
    at_start = state._replace(angles_deg=np.array(stated.start_deg), rates_deg_s=np.zeros(3))
    manoeuvre = starting_in(twin.platform, at_start).manoeuvre.but(
        approach_s=settling_s(twin.platform) + _AWAITING_REST_S
    )
    platform = _within_the_fit(twin, twin.platform.but(manoeuvre=manoeuvre))
    platform = _with_wide_bounds(platform, present.law)

    def tuned_on(platform: Platform) -> Candidate:
        job = TuningJob(
            platform,
            seed=seed,
            scenarios="mean",
            start=present,
            evaluations=budget,
            cases=_cases(platform, stated.start_wheel_rpm),
            further_limit=excess_over(caution, platform, present.law),
        )
        found = tune(job, watcher)
        return _with_gains(found, _never_without_integral(found.gains, platform))

    budget = _EVALUATIONS_PER_AXIS * len(platform.axes) * (1 if platform.wheels_aligned else 2)
    found = tuned_on(platform)
    if caution.trusts_anti_windup or not platform.loop.anti_windup:
        return found
    # Until a flight has shown that the firmware has anti-windup, safety must not rest on it.
    safer = safe_if_winding_up(platform, found.gains)
    return _with_gains(found, safer) if safer else tuned_on(winding_up(platform))
