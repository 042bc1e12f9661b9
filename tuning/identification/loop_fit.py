"""The loop around the body, from the targets and the gains: command gain, delay and limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Array
from model.errors import JobError
from model.platform import Platform
from tuning.identification import figures as fig
from tuning.identification import regression
from tuning.identification.body_fit import (
    REMEDY,
    body_unknowns,
    first_momenta,
    named,
    wheel_torque,
)
from tuning.identification.fitter import Fitter, HeldBack
from tuning.identification.replays import MOMENTUM, Steered
from tuning.identification.solver import Solution
from tuning.identification.stretches import Stretch, windows_of

_WINDOW_S = 15.0
_MOST_WINDOWS = 16
_CLEARLY = 1.02  # a misfit must change by this factor to decide between two models


@dataclass(frozen=True, eq=False)
class LoopFit:
    replay: Steered
    solution: Solution
    unknowns: Array

    def freeing(self, more: Array) -> Array:
        return np.vstack([self.unknowns, more])

    def fixing(self, places: list[int]) -> Array:
        return self.unknowns[~self.unknowns[:, places].any(axis=1)]

    def refit(self, fitter: Fitter, unknowns: Array, figures: Array | None = None) -> "LoopFit":
        solution = fitter.again(self.replay, self.solution, unknowns, figures)
        return LoopFit(self.replay, solution, unknowns)

    def beats(self, other: "LoopFit") -> bool:
        return self.solution.misfit * _CLEARLY < other.solution.misfit


def _is_pid(stretches: Sequence[Stretch]) -> bool:
    return all(each.gains and each.gains.law.name == "pid" for each in stretches)


def _begin(
    fitter: Fitter,
    platform: Platform,
    stretches: Sequence[Stretch],
    figures: Array,
    unknowns: Array,
) -> LoopFit:
    windows = windows_of(stretches, _WINDOW_S, _MOST_WINDOWS)
    replay = Steered(platform, windows, first_momenta(platform, stretches, windows, figures))
    figures = fig.changed(figures, fig.LAG, platform.rigid[1].lag_s)
    unknowns = np.vstack([unknowns, fig.each([fig.DELAY], 0.2)])
    # A limit that is wrongly in the way leaves no slope to follow, so the momentum's comes later.
    solution = fitter.first(replay, figures, unknowns)
    return LoopFit(replay, solution, unknowns)


def _try_momentum_limit(fitter: Fitter, fit: LoopFit, limit: Array) -> LoopFit:
    figures = fig.changed(fit.solution.figures, fig.MOMENTUM_LIMIT, limit)
    limited = fit.refit(fitter, fit.freeing(fig.together(fig.MOMENTUM_LIMIT, limit)), figures)
    return limited if limited.beats(fit) else fit


def _try_other_anti_windup(fitter: Fitter, fit: LoopFit) -> LoopFit:
    old = fit.replay
    loop = old.platform.loop.but(anti_windup=not old.platform.loop.anti_windup)
    replay = Steered(old.platform.but(loop=loop), old.windows, old.starts[:, MOMENTUM])
    other = replace(fit, replay=replay).refit(fitter, fit.unknowns)
    return other if other.beats(fit) else fit


def _try_lag(fitter: Fitter, fit: LoopFit) -> LoopFit:
    """Lag and delay look much alike, so the lag moves only if the data insist."""
    other = fit.refit(fitter, fit.freeing(fig.each([fig.LAG], 0.2)))
    moved = abs(other.solution.figures[fig.LAG] - fit.solution.figures[fig.LAG])
    return other if moved > 3 * other.solution.sigmas[fig.LAG] else fit


def _settle(fitter: Fitter, fit: LoopFit, momentum_limit: Array | None) -> LoopFit:
    if momentum_limit is not None:
        fit = _try_momentum_limit(fitter, fit, momentum_limit)
    if _is_pid(fit.replay.windows):
        fit = _try_other_anti_windup(fitter, fit)
    return _try_lag(fitter, fit)


def _shaped(shape: Sequence[float] | None, peaks: Array) -> Array:
    """The smallest limits in the base's proportions that allow these peaks."""
    proportions = np.array(shape or (1.0, 1.0, 1.0))
    return proportions * np.max(peaks / proportions)


def fit_loop(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], body: Array
) -> LoopFit:
    """Around a body that is known."""
    wheels, torque = platform.rigid[1], wheel_torque(platform)
    limit = _shaped(wheels.max_torque_nm, regression.peak_torque(stretches, torque))
    gain = np.array(wheels.command_gain)
    if _is_pid(stretches):
        gain = regression.first_command_gain(stretches, torque, limit)
    figures = fig.changed(body, fig.GAIN + fig.TORQUE_LIMIT, np.concatenate([gain, limit]))
    # The body may give a little too, or its small errors would pass for the loop's.
    unknowns = np.vstack(
        [
            fig.each(fig.GAIN, gain),
            fig.together(fig.TORQUE_LIMIT, limit),
            fig.each([*fig.IMBALANCE, fig.YAW_TORQUE], 0.01 * limit.min()),
        ]
    )
    fit = _begin(fitter, platform, stretches, figures, unknowns)
    momentum = wheels.max_momentum_nms and np.array(wheels.max_momentum_nms)
    if stretches[0].wheel_speeds is not None:
        peaks = np.max([np.abs(torque(each)).max(axis=0) for each in stretches], axis=0)
        momentum = _shaped(wheels.max_momentum_nms, peaks)
    fit = _settle(fitter, fit, momentum)
    unlimited = fig.changed(fit.solution.figures, fig.TORQUE_LIMIT, fig.NO_LIMIT)
    free = fit.refit(fitter, fit.fixing(fig.TORQUE_LIMIT), unlimited)
    fit = fit if fit.beats(free) else free
    return replace(fit, solution=fitter.undisturbed(fit.replay, fit.solution, fit.unknowns))


def _first_from_attitude(platform: Platform, stretches: Sequence[Stretch]) -> Array:
    body, wheels = platform.rigid
    gain, shape = np.array(wheels.command_gain), np.array(wheels.max_torque_nm)
    if not _is_pid(stretches):  # no regression knows this law, so the base must be near
        values = np.concatenate([body.inertia.diagonal(), body.weight_moment, gain, shape])
        return fig.changed(
            fig.blank(), fig.INERTIA + fig.WEIGHT + fig.GAIN + fig.TORQUE_LIMIT, values
        )
    asked = np.max([np.abs(regression.pid_commands(each)).max(axis=0) for each in stretches], 0)
    limits = np.geomspace(1, 0.01, 21)[:, None] * _shaped(wheels.max_torque_nm, gain * asked)
    equations = regression.BodyRegression(stretches)
    tried = [equations.solve(regression.clipped_commands(gain, limit)) for limit in limits]
    best = int(np.argmin([unexplained for _, unexplained in tried]))
    values = tried[best][0]
    if not (values[:3] > 0).all():
        raise JobError(
            f"too little excitation, or other gains were flying: the commands do not explain how "
            f"{named(values[:3] <= 0)} moved; check the gains, or {REMEDY}"
        )
    places = fig.INERTIA + fig.WEIGHT + fig.GAIN + fig.TORQUE_LIMIT
    return fig.changed(fig.blank(), places, np.concatenate([values, gain, limits[best]]))


def fit_from_attitude(
    fitter: Fitter, platform: Platform, stretches: Sequence[Stretch], *, limit_known: bool
) -> tuple[LoopFit, HeldBack]:
    """Body and loop at once. The torque limit sets the scale if it is known and was reached."""
    wheels, figures = platform.rigid[1], _first_from_attitude(platform, stretches)
    unknowns = np.vstack(
        [
            body_unknowns(platform, figures, with_friction=True),
            fig.together(fig.TORQUE_LIMIT, figures[fig.TORQUE_LIMIT]),
        ]
    )
    fit = _begin(fitter, platform, stretches, figures, unknowns)
    if len(fit.replay.windows) < 3:
        raise JobError(f"too little excitation: the runs hold too few samples; {REMEDY}")
    unlimited = fig.changed(fit.solution.figures, fig.TORQUE_LIMIT, fig.NO_LIMIT)
    free = fit.refit(fitter, fit.fixing(fig.TORQUE_LIMIT), unlimited)
    if not fit.beats(free):
        fit = free
    elif limit_known:
        fit = _scaled_to_limit(fitter, fit, wheels.max_torque_nm[0])
    fit = _settle(fitter, fit, wheels.max_momentum_nms and np.array(wheels.max_momentum_nms))
    fit = replace(fit, solution=fitter.undisturbed(fit.replay, fit.solution, fit.unknowns))
    return fit, fitter.held_back(fit.replay, fit.solution, fit.unknowns)


def _scaled_to_limit(fitter: Fitter, fit: LoopFit, limit: float) -> LoopFit:
    """The same motion in the unit of torque in which the first wheel's limit is `limit`."""
    scale = np.ones(fig.COUNT)
    scale[fig.TORQUE_LIKE] = factor = limit / fit.solution.figures[fig.TORQUE_LIMIT[0]]
    figures = fig.changed(fit.solution.figures * scale, fig.MOMENTUM_LIMIT, fig.NO_LIMIT)
    figures[fig.FRICTION] /= factor  # the wheel's inertia stays, and so must its time to coast
    starts = fit.solution.starts.copy()
    starts[:, MOMENTUM] *= factor
    scale[fig.FRICTION] = 1.0
    unknowns = fit.fixing(fig.TORQUE_LIMIT) * scale
    unknowns = np.vstack([unknowns, fig.together(fig.GAIN, figures[fig.GAIN])])
    moved = replace(fit, solution=replace(fit.solution, starts=starts))
    return moved.refit(fitter, unknowns, figures)
