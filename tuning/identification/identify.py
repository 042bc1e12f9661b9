"""Fitting a twin to runs, by the best method that their columns allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from model.base.arrays import Array
from model.base.numerals import show
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.run import Run
from tuning.identification import selection
from tuning.identification.assembly import assemble, insignificant, pooled, with_duty_drive
from tuning.identification.fitting import parameters
from tuning.identification.fitting.body_fit import fit_body, named, regress_body, wheel_torque
from tuning.identification.fitting.first_drive import drive_from_motion, drive_torques
from tuning.identification.fitting.fitter import Advance, Fitter, HeldBack
from tuning.identification.fitting.handling import free_flight
from tuning.identification.fitting.loop_fit import (
    LoopFit,
    check_law,
    fit_from_attitude,
    fit_loop,
    fit_sensor_lag,
)
from tuning.identification.fitting.regression import BodyFit, body_rates, peak_torque
from tuning.identification.fitting.replays import TargetReplay
from tuning.identification.fitting.stretches import Stretch
from tuning.identification.scale import Scale, scale_of_drive, scale_of_wheels, with_wheel_inertia
from tuning.identification.twin import Twin
from tuning.identification.verdict import (
    WORST_MISS,
    check_inertia,
    doubt_of,
    held_back_miss,
    uncertainties_of,
)

# An unexplained acceleration counts as handling once it is this share of the wheels' greatest.
_HAND_BY_WHEELS = 0.15
_HAND_BY_COMMANDS = {"torque": 0.3, "duty": 0.3, "speed": 1.0}  # a real servo is the least ideal
_VAGUEST_GAIN = 0.1  # the share of the command gain that its sigma may reach
_FRICTIONS = [parameters.FRICTION, parameters.DRY_FRICTION]
_OF_THE_DRIVE = [
    *parameters.GAINS,
    *parameters.TORQUE_LIMITS,
    *parameters.MOMENTUM_LIMITS,
    *parameters.STALL_TORQUES,
    *parameters.NO_LOAD_SPEEDS,
    *parameters.SPEED_LAGS,
    *parameters.BIAS_SPEEDS,
    *parameters.EXTRA_FRICTIONS,
    parameters.DELAY,
    parameters.LAG,
    parameters.DEAD_BAND,
]


@dataclass
class _Findings:
    platform: Platform  # the base on the axes that moved, with what was learnt of wheels and loop
    stretches: Sequence[Stretch]
    vector: Array
    sigmas: Array
    basis: str
    scale: Scale
    held_back: HeldBack
    drive_miss: float = 0.0  # the drive's error as a share of the motion
    doubt: str = ""


def identify(
    runs: Sequence[Run],
    base: Platform | None = None,
    gains: Gains | None = None,
    advance: Advance | None = None,
    *,
    wheel_inertia: float | None = None,
) -> Twin:
    """Return a twin that is fitted to runs of one rig.

    `base` gives what a log cannot show; left out, it is the platform that a run recorded. `gains`
    are those that flew, for runs that do not say. `wheel_inertia` is in kg·m².
    """
    # The matrices are small, and on a busy machine BLAS's threads wait longer than they work.
    with threadpool_limits(1, "blas"):
        return _fit(Fitter(advance), runs, selection.base_of(runs, base), gains, wheel_inertia)


def _fit(
    fitter: Fitter,
    runs: Sequence[Run],
    base: Platform | None,
    gains: Gains | None,
    wheel_inertia: float | None,
) -> Twin:
    whole, platform, stretches = selection.select(runs, base, gains, fitter.notes)
    if wheel_inertia is not None:
        platform = with_wheel_inertia(platform, wheel_inertia)
    driven = selection.with_inputs(platform, stretches)
    if base is None and driven and stretches[0].impulse is None:
        whole = platform = _with_likelier_drive(fitter, platform, driven)
    # The torque of a duty or speed drive is seldom measured, so its commands are the better guide.
    by_torques = stretches[0].impulse is not None and (
        platform.rigid[1].drive == "torque" or not driven
    )
    if stretches[0].wheel_speeds is not None or by_torques:
        scale = scale_of_wheels(
            platform, stretches, fitter.notes, has_base=bool(base), sure=wheel_inertia is not None
        )
        fitter.base = parameters.figures_of(scale.platform)
        found = _from_wheels(fitter, scale, stretches)
    else:
        assumed = not driven
        driven = driven or selection.with_assumed_gains(
            base, platform.axes, stretches, fitter.notes
        )
        driven = [replace(each, impulse=None) for each in driven]
        found = _from_motion(fitter, platform, driven, has_base=base is not None, assumed=assumed)
    _fill_limits(fitter, found, has_base=base is not None)
    if not any(any(each.has_angle) for each in found.stretches):
        _add_sensor_lag(fitter, found, selection.with_angles(runs, gains, found.platform))
    return _finished(fitter, found, whole, has_base=base is not None)


def _add_sensor_lag(fitter: Fitter, found: _Findings, with_angles: Sequence[Stretch]) -> None:
    """Take the angles' lag from other runs than the fitted ones, or say that it is not known."""
    place = parameters.SENSOR_LAG
    if with_angles:
        fit = fit_sensor_lag(fitter, found.platform, with_angles, found.vector)
        if fit.missed <= WORST_MISS:
            found.vector[place] = fit.solution.figures[place]
            found.sigmas[place] = fit.solution.sigmas[place]
            fitter.notes.append(f"the angles' lag was found from {with_angles[0].run}")
            return
    if not found.vector[place]:
        fitter.notes.append(
            "the runs do not show how far the angle reading lags, so the twin has no such lag, and "
            "angle gains that are tuned on it may be too bold; add a log of the angle, or state "
            "sensors.lag_s"
        )


def _with_likelier_drive(fitter: Fitter, platform: Platform, driven: Sequence[Stretch]) -> Platform:
    """Return a stand-in with a duty drive, if that explains the motion clearly better."""
    if driven[0].commands is None:
        return platform
    largest = max(np.abs(each.commands).max() for each in driven if each.commands is not None)
    duty = with_duty_drive(platform, largest)
    by_duty, by_torque = (drive_from_motion(each, driven)[1].misfit for each in (duty, platform))
    if by_duty > 0.7 * by_torque:
        return platform
    fitter.notes.append(
        "with no base, the wheels are taken for DC motors whose full duty is a command of "
        f"{1 / duty.rigid[1].command_gain[0]:g}; give --base if they are not"
    )
    return duty


def _without_handling(
    fitter: Fitter, stretches: Sequence[Stretch], regression: BodyFit, least_share: float
) -> list[Stretch]:
    free, handled = free_flight(stretches, regression, least_share)
    fitter.left_out += [each.place for each in handled]
    return free


def _from_wheels(fitter: Fitter, scale: Scale, stretches: Sequence[Stretch]) -> _Findings:
    """Fit the body to the wheels' logged motion, and then the drive to its commands."""
    platform = scale.platform
    if stretches[0].wheel_speeds is not None and not any(scale.friction_sigmas):
        stretches = [replace(each, impulse=None) for each in stretches]  # they were of no use
    first = stretches[0]
    regression = regress_body(platform, stretches)
    stretches = _without_handling(fitter, stretches, regression, _HAND_BY_WHEELS)
    body, held_back = fit_body(fitter, platform, stretches)
    vector, sigmas = body.figures.copy(), body.sigmas.copy()
    basis = "torques"
    if first.wheel_speeds is not None:
        sigmas[_FRICTIONS] = scale.friction_sigmas
        basis = "wheel speeds" if first.impulse is None else "wheel speeds and torques"
    found = _Findings(platform, stretches, vector, sigmas, basis, scale, held_back)
    check_inertia(fitter.notes, vector, sigmas)
    _add_drive(fitter, found)
    through_noise = (
        scale.noise_share * vector[parameters.TORQUE_LIKE] * (sigmas[parameters.TORQUE_LIKE] > 0)
    )
    sigmas[parameters.TORQUE_LIKE] = np.hypot(sigmas[parameters.TORQUE_LIKE], through_noise)
    return found


def _add_drive(fitter: Fitter, found: _Findings) -> None:
    platform, driven = found.platform, selection.with_inputs(found.platform, found.stretches)
    why = "they need the commands in the log, or the targets and the gains that flew (--gains)"
    if driven:
        known = parameters.changed(found.vector, insignificant(found.vector, found.sigmas), 0.0)
        fit = fit_loop(fitter, platform, driven, known)
        vector, sigmas = fit.solution.figures, fit.solution.sigmas
        if fit.missed > WORST_MISS:
            inputs = "the gains" if driven[0].commands is None else "the commands"
            why = f"a {platform.rigid[1].drive} drive does not follow the log"
            found.doubt = (
                f"under {inputs}, a {platform.rigid[1].drive} drive misses the log by "
                f"{100 * fit.missed:.0f} % of its motion; check wheels.drive, and {inputs}"
            )
        elif np.any(sigmas[parameters.GAINS] > _VAGUEST_GAIN * vector[parameters.GAINS]):
            why = "the commands moved too little"
        else:
            places = [*_OF_THE_DRIVE, *(_FRICTIONS if driven[0].impulse is None else [])]
            found.vector[places], found.sigmas[places] = vector[places], sigmas[places]
            for places in (parameters.GAINS, parameters.STALL_TORQUES, parameters.NO_LOAD_SPEEDS):
                if own := [place for place in places[: platform.wheel_count] if sigmas[place]]:
                    found.vector[own], found.sigmas[own] = pooled(vector[own], sigmas[own])
            found.drive_miss = fit.missed
            _adopt_loop(fitter, found, fit)
            return
    fitter.notes.append(f"the drive's values, the delay and the limits were not fitted: {why}")
    found.vector[parameters.MOMENTUM_LIMITS + parameters.TORQUE_LIMITS] = parameters.NO_LIMIT


def _from_motion(
    fitter: Fitter, platform: Platform, driven: Sequence[Stretch], *, has_base: bool, assumed: bool
) -> _Findings:
    """Fit the body and the drive together. Their scale, which motion cannot show, is the base's."""
    wheels, commanded = platform.rigid[1], driven[0].commands is not None
    if wheels.drive != "torque":  # a wheel inertia that followed the body's would fix their ratio
        platform = with_wheel_inertia(platform, platform.wheel_inertia)
    fitter.base = parameters.figures_of(platform)
    if commanded:
        regression = drive_from_motion(platform, driven)[1]
        driven = _without_handling(fitter, driven, regression, _HAND_BY_COMMANDS[wheels.drive])
    fit, held_back = fit_from_attitude(fitter, platform, driven, limit_known=has_base)
    vector, sigmas = fit.solution.figures.copy(), fit.solution.sigmas.copy()
    if wheels.drive != "duty":  # there a vague inertia may be a vague time constant, and harmless
        check_inertia(fitter.notes, vector, sigmas, platform.name if assumed else "")
    scale = scale_of_drive(platform, vector, sigmas, stated=bool(wheels.inertia_kg_m2))
    basis = "commands and motion" if commanded else "attitude alone"
    found = _Findings(platform, driven, vector, sigmas, basis, scale, held_back, fit.missed)
    _adopt_loop(fitter, found, fit)
    strength = "the command gain" if wheels.drive == "torque" else "the size of the wheels"
    fitter.notes.append(
        f"from {basis}, inertia and torques cannot be separated from {strength}: only their "
        "ratios were fitted"
    )
    tilts = [axis for axis in platform.axes if axis != "yaw"]
    if not commanded and tilts and any(s.gains and s.gains.of(tilts[0]).get("ki") for s in driven):
        fitter.notes.append(
            "the integral hides a steady torque, so the imbalance cannot be separated from it; "
            "log the wheels, or fly with ki = 0"
        )
    return found


def _adopt_loop(fitter: Fitter, found: _Findings, fit: LoopFit) -> None:
    """Take the anti-windup that fits, and warn if the gains do not reproduce the log."""
    if isinstance(fit.replay, TargetReplay):
        # A target that changes between two samples is seen late, which hides that much delay.
        unseen = max(window.interval for window in fit.replay.windows) - found.platform.loop.dt
        found.sigmas[parameters.DELAY] = np.hypot(
            found.sigmas[parameters.DELAY], max(unseen, 0.0) / 2
        )
    elif steered := selection.steered(found.stretches):
        fit = check_law(fitter, found.platform, steered, found.vector)
        if fit.missed > WORST_MISS:
            fitter.notes.append(
                f"under the gains, the twin misses the log by {100 * fit.missed:.0f} % of its "
                "motion, though it follows the commands; check the gains, [firmware] and [loop]"
            )
            return
    if (flown := fit.replay.platform.loop.anti_windup) != found.platform.loop.anti_windup:
        fitter.notes.append(f"the loop flies with{'' if flown else 'out'} anti-windup")
        found.platform = found.platform.but(loop=found.platform.loop.but(anti_windup=flown))


def _peaks(found: _Findings) -> tuple[Array, Array]:
    """Return the most torque and the most momentum that each wheel is known to have reached."""
    platform, stretches, first = found.platform, found.stretches, found.stretches[0]
    torque, moments = wheel_torque(platform), found.vector[parameters.INERTIA]
    holds_momentum = first.wheel_speeds is not None
    if first.wheel_speeds is None and first.impulse is None:
        holds_momentum = platform.rigid[1].drive != "torque" and first.commands is not None
        if not holds_momentum:
            asked = peak_torque(
                stretches, lambda s: (body_rates(s) * moments) @ platform.allocation.T
            )
            return asked, 0 * asked
        (torque,) = drive_torques(platform, [found.vector], stretches)
    stored = np.max([np.abs(torque(each)).max(axis=0) for each in stretches], axis=0)
    return peak_torque(stretches, torque), stored * holds_momentum


def _fill_limits(fitter: Fitter, found: _Findings, *, has_base: bool) -> None:
    """Keep each limit of the base that was not fitted, unless the log went past it."""
    count, duty = found.platform.wheel_count, found.platform.rigid[1].drive == "duty"
    limits = (("torque", parameters.TORQUE_LIMITS), ("momentum", parameters.MOMENTUM_LIMITS))
    for (name, places), peak in zip(limits, _peaks(found), strict=True):
        if found.vector[places].max() < parameters.NO_LIMIT:
            continue
        stated = fitter.base[places] * (has_base or duty or name == "momentum")
        if not np.any(peak > 1.05 * stated[:count]):
            found.vector[places] = stated
        elif duty:
            fitter.notes.append(f"the log goes past the base's {name} limit, so it is dropped")
        else:
            found.vector[places] = np.maximum(stated, peak.max())
            fitter.notes.append(f"the {name} limit is set to the most that the log shows")


def _remarks(fitter: Fitter, found: _Findings) -> list[str]:
    """Return the notes on what was found, after those that were made on the way."""
    vector, sigmas, notes = found.vector, found.sigmas, [*fitter.notes, found.scale.note]
    if places := list(dict.fromkeys(fitter.left_out)):
        more = f" and {len(places) - 3} more" if len(places) > 3 else ""
        notes.append(
            "left out, as if the table was handled, pushed or met a stop: "
            f"{', '.join(places[:3])}{more}"
        )
    if sigmas[parameters.PENDULUM] > 0.1 * abs(vector[parameters.PENDULUM]):
        notes.append("the pendulum torque is small or uncertain; larger tilts show it better")
    if (off := np.abs(vector[parameters.GYRO_SCALE]) > 0.05).any():
        share = show(100 * (1 + vector[parameters.GYRO_SCALE][off][0]), "%")
        notes.append(f"the gyro in {named(off)} reads {share} of the angle's rate; check its unit")
    commands = [each.commands for each in found.stretches if each.commands is not None]
    if found.platform.rigid[1].drive == "duty" and commands:
        duties = (
            np.abs(np.vstack(commands) @ found.platform.allocation.T) * vector[parameters.GAINS[0]]
        )
        if duties.any() and np.median(duties[duties > 0]) > 1:
            notes.append("most commands are beyond full duty; check wheels.command_gain")
    return notes


def _finished(fitter: Fitter, found: _Findings, whole: Platform, *, has_base: bool) -> Twin:
    vector, sigmas, wheels = found.vector, found.sigmas, found.platform.rigid[1]
    zeroed, notes = insignificant(vector, sigmas), _remarks(fitter, found)
    inertia = wheels.inertia_kg_m2
    whole = whole.but(wheels=whole.rigid[1].but(inertia_kg_m2=inertia), loop=found.platform.loop)
    platform = assemble(whole, parameters.changed(vector, zeroed, 0.0), found.stretches)
    for place, (value, sigma) in fitter.zeroed.items():
        if not vector[place] and not sigmas[place]:
            vector[place], sigmas[place] = value, sigma
            zeroed.append(place)
    body_miss = held_back_miss(found.held_back, found.stretches)
    return Twin(
        platform,
        vector,
        sigmas,
        zeroed,
        found.basis,
        sum(each.duration for each in found.stretches),
        found.held_back,
        notes,
        doubt_of(found.held_back, body_miss) or found.doubt,
        uncertainties_of(vector, sigmas, found.scale, body_miss, found.drive_miss),
        has_base,
    )
