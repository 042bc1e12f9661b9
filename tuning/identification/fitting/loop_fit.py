"""Fitting the drive and the loop to the logged commands, or to the targets and the gains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.base.arrays import Array
from model.config.platform import Platform
from tuning.identification.fitting import parameters
from tuning.identification.fitting.body_fit import (
    body_options,
    body_unknowns,
    enough,
    first_body,
    first_momenta,
    open_loop_windows,
    wheel_torque,
)
from tuning.identification.fitting.first_drive import (
    drive_from_motion,
    drive_from_wheels,
    limits_for,
    memory_s,
    time_constant,
)
from tuning.identification.fitting.fitter import Fitter, HeldBack, missed_share
from tuning.identification.fitting.regression import PID_LIKE
from tuning.identification.fitting.replays import CommandReplay, Replay, TargetReplay
from tuning.identification.fitting.solver import Solution
from tuning.identification.fitting.stretches import Stretch, windows_of

_WINDOW_S = 15.0
_MOST_WINDOWS = 16
_CLEARLY = 1.02  # a misfit must change by this factor to decide between two models
_VERY_CLEARLY = 1.3  # for a current limit, which a motor that is a little nonlinear would mimic
_NOTHING = np.zeros((0, parameters.COUNT))


@dataclass(frozen=True, eq=False)
class LoopFit:
    """A fit of the drive, with what is needed to fit it again."""

    replay: Replay
    solution: Solution
    unknowns: Array

    def freeing(self, more: Array) -> Array:
        """Return this fit's unknowns, followed by the rows of `more`."""
        return np.vstack([self.unknowns, more])

    def fixing(self, places: list[int]) -> Array:
        """Return this fit's unknowns, without those that change the parameters at `places`."""
        return self.unknowns[~self.unknowns[:, places].any(axis=1)]

    def refit(self, fitter: Fitter, unknowns: Array, figures: Array | None = None) -> "LoopFit":
        """Return the fit with other unknowns, or from other parameters."""
        solution = fitter.again(self.replay, self.solution, unknowns, figures)
        return LoopFit(self.replay, solution, unknowns)

    def beats(self, other: "LoopFit", by: float = _CLEARLY) -> bool:
        """Return whether it fits clearly better than the other."""
        return self.solution.misfit * by < other.solution.misfit

    @property
    def missed(self) -> float:
        """The fit's error beyond the noise, as a share of the motion."""
        return missed_share(self.replay, self.solution)


def _is_commanded(stretches: Sequence[Stretch]) -> bool:
    return stretches[0].commands is not None


def _has_commands(stretches: Sequence[Stretch]) -> bool:
    """Return whether the commands were logged, or can be estimated."""
    estimated = all(each.gains and each.gains.law.name in PID_LIKE for each in stretches)
    return _is_commanded(stretches) or estimated


def _driven_wheels(platform: Platform, places: list[int]) -> list[int]:
    """Return the entries of `places` that belong to working wheels which the law turns."""
    failed, turning = platform.rigid[1].failed, platform.allocation.any(axis=1)
    return [places[wheel] for wheel in np.flatnonzero(turning) if wheel + 1 not in failed]


def _target_replay(platform: Platform, stretches: Sequence[Stretch], vector: Array) -> TargetReplay:
    windows = windows_of(stretches, _WINDOW_S, _MOST_WINDOWS)
    return TargetReplay(platform, windows, first_momenta(platform, stretches, windows, vector))


def _replay(platform: Platform, stretches: Sequence[Stretch], vector: Array) -> Replay:
    if not _is_commanded(stretches):
        return _target_replay(platform, stretches, vector)
    windows = open_loop_windows(platform, stretches, vector)
    memory = memory_s(platform, vector) if stretches[0].wheel_speeds is None else 0.0
    return CommandReplay(
        platform, windows, first_momenta(platform, stretches, windows, vector), memory
    )


def _begin(fitter: Fitter, replay: Replay, vector: Array, unknowns: Array) -> LoopFit:
    """Return the first fit, which has a torque limit only if that is clearly better than none."""
    unknowns = np.vstack([unknowns, parameters.each([parameters.DELAY], 0.2)])
    if vector[parameters.TORQUE_LIMITS].max() >= parameters.NO_LIMIT:
        return LoopFit(replay, fitter.first(replay, vector, unknowns), unknowns)
    limited = np.vstack([unknowns, parameters.scaling(vector, parameters.TORQUE_LIMITS)])
    fit = LoopFit(replay, fitter.first(replay, vector, limited), limited)
    free = fit.refit(
        fitter,
        unknowns,
        parameters.changed(fit.solution.figures, parameters.TORQUE_LIMITS, parameters.NO_LIMIT),
    )
    return fit if fit.beats(free) else free


def _try_limit(
    fitter: Fitter, fit: LoopFit, places: list[int], limits: Array, by: float = _CLEARLY
) -> LoopFit:
    """Return the fit with these limits, if they lower its misfit by that factor.

    A limit that is too low gives the solver no slope to follow, so it is tried after the first fit.
    """
    if limits.max() >= parameters.NO_LIMIT:
        return fit
    vector = parameters.changed(fit.solution.figures, places, limits)
    limited = fit.refit(fitter, fit.freeing(parameters.scaling(vector, places)), vector)
    return limited if limited.beats(fit, by) else fit


def _try_other_anti_windup(fitter: Fitter, fit: LoopFit) -> LoopFit:
    old = fit.replay
    if not isinstance(old, TargetReplay) or not all(
        w.gains and w.gains.law.integral for w in old.windows
    ):
        return fit
    loop = old.platform.loop.but(anti_windup=not old.platform.loop.anti_windup)
    replay = TargetReplay(old.platform.but(loop=loop), old.windows, old.stored)
    other = replace(fit, replay=replay).refit(fitter, fit.unknowns)
    return other if other.beats(fit) else fit


def _passes_full_duty(replay: Replay, vector: Array) -> bool:
    """Return whether a logged command is beyond full duty, at the gains in `vector`."""
    allocation, gains = replay.platform.allocation, vector[parameters.GAINS]
    logged = [each.commands @ allocation.T for each in replay.windows if each.commands is not None]
    return any(np.abs(each * gains[: len(allocation)]).max() > 1.01 for each in logged)


def _drive_options(fit: LoopFit) -> Array:
    """Return the terms that the wheels may have, with the least likely first."""
    replay, vector, platform = fit.replay, fit.solution.figures, fit.replay.platform
    window, duty = replay.windows[0], platform.rigid[1].drive == "duty"
    inertia, torque = platform.wheel_inertia.mean(), 0.02 * vector[platform.axis_indices].min()
    torque = 0.1 * vector[parameters.STALL_TORQUES[0]] if duty else torque
    slowing = max(0.05, 0.1 * duty / time_constant(platform, vector))
    starts = replay.start_speeds if isinstance(replay, CommandReplay) else []
    options = [parameters.each(starts, min(platform.top_wheel_rpm.max(), 6000.0) / 2)]
    if duty and _passes_full_duty(replay, vector):  # the gain shows only in where it is clipped
        options.append(parameters.together(parameters.GAINS, 0.5 * vector[parameters.GAINS]))
    if window.wheel_speeds is not None and platform.wheel_count > 1:
        options.append(
            parameters.each(_driven_wheels(platform, parameters.EXTRA_FRICTIONS), torque)
        )
    if window.impulse is None:  # logged torques have already shown the frictions
        options += [
            parameters.each([parameters.FRICTION], slowing * inertia),
            parameters.each([parameters.DRY_FRICTION], torque),
        ]
    return np.vstack(
        [
            *options,
            parameters.each([parameters.LAG], 0.2),
            parameters.each([parameters.DEAD_BAND] * duty, 0.1),
        ]
    )


def _settle(fitter: Fitter, fit: LoopFit, momentum_limits: Array, options: Array) -> LoopFit:
    """Return the fit with each further term that the log establishes, and no disturbed window."""
    fit = _try_limit(fitter, fit, parameters.MOMENTUM_LIMITS, momentum_limits)
    if fit.replay.platform.rigid[1].drive == "duty":
        fit = _try_limit(
            fitter,
            fit,
            parameters.TORQUE_LIMITS,
            fitter.base[parameters.TORQUE_LIMITS],
            _VERY_CLEARLY,
        )
    fit = _try_other_anti_windup(fitter, fit)
    options = np.vstack([_drive_options(fit), options])
    everything = fit.freeing(options)
    full = fitter.undisturbed(
        fit.replay, fitter.again(fit.replay, fit.solution, everything), everything
    )
    return LoopFit(fit.replay, *fitter.simplest(fit.replay, full, fit.unknowns, options))


def fit_loop(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], body: Array
) -> LoopFit:
    """Fit the drive around a body that is known, with the wheels' speeds or torques logged."""
    drive, logged = platform.rigid[1].drive, wheel_torque(platform)
    momentum, vector = body[parameters.MOMENTUM_LIMITS], body
    if _has_commands(stretches):
        vector = drive_from_wheels(platform, stretches, body)
    if stretches[0].wheel_speeds is not None:
        peaks = np.max([np.abs(logged(each)).max(axis=0) for each in stretches], axis=0)
        momentum = limits_for(platform, momentum, peaks)

    def apart(places: list[int]) -> Array:
        return parameters.each(own := _driven_wheels(platform, places), vector[own])

    if drive == "torque":
        unknowns = [apart(parameters.GAINS)]
    elif drive == "duty":
        unknowns = [apart(parameters.STALL_TORQUES), apart(parameters.NO_LOAD_SPEEDS)]
    else:
        unknowns = [
            parameters.scaling(vector, parameters.GAINS),
            parameters.scaling(vector, parameters.SPEED_LAGS),
        ]
    options = _NOTHING
    if drive == "speed" and stretches[0].wheel_speeds is not None:
        unknowns.append(parameters.each(_driven_wheels(platform, parameters.BIAS_SPEEDS), 1000.0))
    if not _is_commanded(stretches) or stretches[0].wheel_speeds is None:
        # The steady torques may change a little too, or their errors would be blamed on the loop.
        steady = [
            [*parameters.IMBALANCE[::-1], parameters.YAW_TORQUE][axis]
            for axis in platform.axis_indices
        ]
        unknowns.append(parameters.each(steady, 0.002 * vector[platform.axis_indices].min()))
    vector = parameters.changed(vector, parameters.MOMENTUM_LIMITS, parameters.NO_LIMIT)
    fit = _begin(fitter, _replay(platform, stretches, vector), vector, np.vstack(unknowns))
    return _settle(fitter, fit, momentum, options)


def fit_from_attitude(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], *, limit_known: bool
) -> tuple[LoopFit, HeldBack]:
    """Fit the body and the drive at once, where nothing of the wheels was logged.

    For a torque drive, the torque limit sets the scale if it is known and was reached.
    """
    stated, drive = parameters.figures_of(platform), platform.rigid[1].drive
    vector = parameters.changed(stated, parameters.MOMENTUM_LIMITS, parameters.NO_LIMIT)
    if _has_commands(stretches):  # no regression knows another law, so the base must then be near
        vector, regression = drive_from_motion(platform, stretches)
        source = "commands" if _is_commanded(stretches) else "targets and gains"
        vector = first_body(platform, vector, regression, source)
    replay = _replay(platform, stretches, vector)
    enough(list(replay.windows))
    unknowns = body_unknowns(platform, vector, with_friction=False)
    if drive != "torque":
        places = parameters.STALL_TORQUES if drive == "duty" else parameters.SPEED_LAGS
        unknowns = np.vstack([unknowns, parameters.scaling(vector, places)])
    options = body_options(platform, vector, stretches)
    # These would be mistaken for a limit or a time constant, so they are fitted from the start.
    sooner = list(parameters.GYRO_BIAS)
    if drive != "duty" or vector[parameters.SPRING]:
        sooner += [parameters.YAW_TORQUE, parameters.SPRING]
    if options[:, parameters.GYRO_BIAS].any():  # without rates, the lag is much like the delay
        sooner.append(parameters.SENSOR_LAG)
    early = options[options[:, sooner + [parameters.DRAG] * (drive == "torque")].any(axis=1)]
    if drive == "torque":
        early = np.vstack(
            [early, parameters.each([parameters.FRICTION], 0.05 * platform.wheel_inertia.mean())]
        )
    early = np.vstack([early, parameters.each([parameters.DEAD_BAND] * (drive == "duty"), 0.1)])
    fit = _begin(fitter, replay, vector, np.vstack([unknowns, early]))
    fit = _try_other_anti_windup(fitter, fit)  # the wrong one would hide the momentum limit
    if drive == "torque" and limit_known and fit.solution.sigmas[parameters.TORQUE_LIMITS].any():
        fit = _scaled_to_limit(fitter, fit, stated[parameters.TORQUE_LIMITS[0]])
        options = body_options(platform, fit.solution.figures, stretches)
    fit = _try_limit(fitter, fit, parameters.MOMENTUM_LIMITS, stated[parameters.MOMENTUM_LIMITS])
    fit = replace(fit, unknowns=fit.fixing(list(np.flatnonzero(early.any(axis=0)))))
    fit = _settle(fitter, fit, np.array([parameters.NO_LIMIT]), options)
    return fit, fitter.held_back(fit.replay, fit.solution, fit.unknowns)


def _scaled_to_limit(fitter: Fitter, fit: LoopFit, limit: float) -> LoopFit:
    """Return the same motion in the unit of torque in which the first wheel's limit is `limit`."""
    scale, fitted = np.ones(parameters.COUNT), np.asarray(fit.unknowns.any(axis=0))
    fitted[parameters.GAINS] = True
    factor = limit / fit.solution.figures[parameters.TORQUE_LIMITS[0]]
    scale[[place for place in parameters.TORQUE_LIKE if fitted[place]]] = factor
    vector, starts = fit.solution.figures * scale, fit.solution.starts.copy()
    starts[:, fit.replay.wheel_starts] *= factor
    unknowns = np.vstack(
        [fit.fixing(parameters.TORQUE_LIMITS) * scale, parameters.scaling(vector, parameters.GAINS)]
    )
    moved = replace(fit, solution=replace(fit.solution, starts=starts))
    return moved.refit(fitter, unknowns, vector)


def check_law(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], vector: Array
) -> LoopFit:
    """Return how well the logged targets and gains reproduce the log on a finished twin.

    Of the loops with and without anti-windup, the other is taken only if it is clearly better.
    """
    replay = _target_replay(platform, stretches, vector)
    fit = LoopFit(replay, fitter.first(replay, vector, _NOTHING), _NOTHING)
    return _try_other_anti_windup(fitter, fit)


def fit_sensor_lag(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], vector: Array
) -> LoopFit:
    """Return the fit of the angles' lag alone, on a twin whose other parameters are known."""
    replay, lag = (
        _replay(platform, stretches, vector),
        parameters.each([parameters.SENSOR_LAG], 0.1),
    )
    return LoopFit(replay, fitter.first(replay, vector, lag), lag)
